// Run from its source, Plenum builds the console when it is first asked for. The build puts the result in this module's place.
import { fileURLToPath } from "node:url";
import { bundleForBrowser } from "../../../src/host/browser-bundle.ts";

export const builtConsole = (): ReturnType<typeof bundleForBrowser> =>
  bundleForBrowser(fileURLToPath(new URL("console/main.tsx", import.meta.url)));
