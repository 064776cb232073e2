// Built as a script of its own, which text-decoder.ts runs for the first file that is not UTF-8.
export { TextDecoder } from "@exodus/bytes/encoding.js";
