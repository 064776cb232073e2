// Declared only. Node runs no source, and the build has the console in the place of the one file that imports this.
import type { Host } from "../types/host.ts";

export const bundleForBrowser: Host["bundleForBrowser"];
