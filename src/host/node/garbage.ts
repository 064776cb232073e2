import { getHeapStatistics } from "node:v8";
import { lazily } from "../../common/lazily.ts";
import type { Host } from "../types/host.ts";
import { systemLibrary } from "./koffi.ts";

/** Node is started with --expose-gc. */
declare const gc: (options?: { type: "minor" }) => void;

const mallocTrim = lazily(() => systemLibrary("libc.so.6").func("int malloc_trim(size_t)"));

/** V8 always waits. */
export const collectGarbage: Host["collectGarbage"] = () => {
  gc();
  // Buffers and the compiler use the C library's heap, which keeps its free pages unless it is told.
  mallocTrim()(0);
};

export const heapSize: Host["heapSize"] = () => getHeapStatistics().used_heap_size;

export const collectYoungGarbage: Host["collectYoungGarbage"] = () => {
  gc({ type: "minor" });
  return heapSize();
};
