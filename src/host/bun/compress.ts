import type { Host } from "../types/host.ts";

export const zstd: Host["zstd"] = (bytes) => Bun.zstdCompressSync(bytes, { level: 1 });

export const unzstd: Host["unzstd"] = (bytes) => Bun.zstdDecompressSync(bytes);
