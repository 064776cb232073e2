// The apps, by the name that a site gives under `use`. Each is loaded only when a site uses it.
import type { Service } from "../../src/index.ts";

export const APPS: Record<string, () => Promise<Service>> = {
  afdd: async () => (await import("./afdd/index.ts")).afddAgent,
  "demand-response": async () => (await import("./demand-response/index.ts")).demandResponseAgent,
  listener: async () => (await import("./listener/index.ts")).listenerAgent,
  multibuilding: async () => (await import("./multibuilding/index.ts")).multibuildingAgent,
  openadr: async () => (await import("./openadr/index.ts")).openadrAgent,
  platform: async () => (await import("./platform/index.ts")).platformAgent,
  weather: async () => (await import("./weather/index.ts")).weatherAgent,
};
