import type { Host } from "../types/host.ts";

export const runtimeName: Host["runtimeName"] = () => `Bun ${Bun.version}`;

/** The binary has everything. */
export const missingParts: Host["missingParts"] = async () => [];
