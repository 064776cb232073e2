import type { Host } from "../types/host.ts";
import { explained } from "./build-errors.ts";

const offered = new Set<string>();

export const offerModule: Host["offerModule"] = (name, exports) => {
  if (offered.has(name)) return;
  offered.add(name);
  Bun.plugin({ name, setup: (build) => void build.module(name, () => ({ loader: "object", exports })) });
};

/** Bun's compiler is built in. */
export const prepareToImport: Host["prepareToImport"] = async () => undefined;

export const importFile: Host["importFile"] = async (path, version) => {
  try {
    return await import(`${path}?${version}`);
  } catch (error) {
    throw explained(error, version);
  }
};
