/** Readings have few repeats, and zstd's fastest level compresses such data best. */
export const zstd = (bytes: Uint8Array): Uint8Array => Bun.zstdCompressSync(bytes, { level: 1 });

export const unzstd = (bytes: Uint8Array): Buffer => Bun.zstdDecompressSync(bytes);
