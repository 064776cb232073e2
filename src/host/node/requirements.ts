import { attempt } from "../../common/errors.ts";
import type { Host } from "../types/host.ts";
import { runEsbuild } from "./esbuild.ts";
import { systemLibrary } from "./koffi.ts";
import { ESBUILD, LIBRARIES } from "./system-packages.ts";

export const runtimeName: Host["runtimeName"] = () => `Node ${process.versions.node}`;

export const missingParts: Host["missingParts"] = async () => [
  ...LIBRARIES.filter(({ file }) => !attempt(() => systemLibrary(file))),
  ...(await runEsbuild([], "/").then(
    () => [],
    () => [ESBUILD],
  )),
];
