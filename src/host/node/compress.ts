import { lazily } from "../../common/lazily.ts";
import type { Host } from "../types/host.ts";
import { systemLibrary } from "./koffi.ts";

const FASTEST = 1;
/** Bytes. Nothing that Plenum packs comes near it, so a frame that claims more is damaged. */
const LARGEST_CONTENT = 1 << 28;

const libzstd = lazily(() => {
  const library = systemLibrary("libzstd.so.1");
  return {
    bound: library.func("size_t ZSTD_compressBound(size_t)"),
    compress: library.func("size_t ZSTD_compress(void *, size_t, void *, size_t, int)"),
    contentSize: library.func("int64_t ZSTD_getFrameContentSize(void *, size_t)"),
    decompress: library.func("size_t ZSTD_decompress(void *, size_t, void *, size_t)"),
    isError: library.func("uint ZSTD_isError(size_t)"),
    errorName: library.func("str ZSTD_getErrorName(size_t)"),
  };
});

/** A size, or else an error's code. */
function checked(result: number): number {
  if (libzstd().isError(result)) throw new Error(`zstd: ${libzstd().errorName(result)}`);
  return result;
}

export const zstd: Host["zstd"] = (bytes) => {
  const packed = Buffer.allocUnsafeSlow(libzstd().bound(bytes.length));
  const length = checked(libzstd().compress(packed, packed.length, bytes, bytes.length, FASTEST));
  // A copy, so that the unused room is neither kept nor sent to another thread.
  return new Uint8Array(packed.subarray(0, length));
};

/** Both hosts write the size into a frame's header. */
export const unzstd: Host["unzstd"] = (bytes) => {
  const size = Number(libzstd().contentSize(bytes, bytes.length));
  if (size < 0 || size > LARGEST_CONTENT) throw new Error("zstd: the frame's header is damaged");
  const content = Buffer.allocUnsafeSlow(size);
  return content.subarray(0, checked(libzstd().decompress(content, size, bytes, bytes.length)));
};
