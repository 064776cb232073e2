import type { Host } from "../types/host.ts";

export const strictDecoderFor: Host["strictDecoderFor"] = (label) => new TextDecoder(label as "utf-8", { fatal: true });
