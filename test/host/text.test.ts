import { createHash } from "node:crypto";
import t from "tap";
import { strictDecoderFor } from "#host/text-decoder.ts";
import { attempt } from "../../src/common/errors.ts";
import { decodeText, isEncoding } from "../../src/config/text-file.ts";

const textOf = (hex, codePage) => decodeText(Buffer.from(hex, "hex"), codePage).text;

t.test("a file is read in its code page, and by default as Windows-1252", async (t) => {
  t.equal(textOf("809346942096b0"), "€“F” –°");
  t.same(
    [textOf("80", "latin1"), textOf("aa", "iso-8859-16"), textOf("89b79378", "shift_jis"), textOf("fffee900")],
    ["€", "Ș", "温度", "é"],
  );
  t.throws(() => textOf("89", "shift_jis"), /not whole shift_jis text/);
  t.same(["CP1252", "utf8", "klingon"].map(isEncoding), [true, true, false]);
});

t.test("each byte, and each pair of bytes, is the same text as on the other host", async (t) => {
  const digest = createHash("sha256");
  const add = (decoder, ...bytes) => digest.update(`${attempt(() => decoder.decode(Uint8Array.from(bytes)))};`);
  for (const label of "windows-1250 windows-1251 windows-1252 windows-1254 iso-8859-2 iso-8859-15 macintosh ibm866 koi8-r".split(
    " ",
  ))
    for (let byte = 0; byte < 256; byte++) add(strictDecoderFor(label), byte);
  for (const label of ["shift_jis", "gbk", "big5", "euc-kr"])
    for (let pair = 0x8000; pair < 0x10000; pair += 7) add(strictDecoderFor(label), pair >> 8, pair & 0xff);
  // The first release gives this.
  t.equal(digest.digest("hex").slice(0, 16), "b92dd4c0b6be6788");
});
