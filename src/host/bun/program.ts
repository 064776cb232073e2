import { Worker } from "node:worker_threads";
import type { Host } from "../types/host.ts";
import { threadPath } from "./thread-path.ts";

export const programFile: Host["programFile"] = () => (Bun.main.startsWith("/$bunfs/") ? process.execPath : undefined);

export const calledAs: Host["calledAs"] = () => process.env.PLENUM_COMMAND ?? process.argv0;

export const ownCommand: Host["ownCommand"] = () =>
  programFile()
    ? ["/proc/self/exe"]
    : [process.execPath, "--no-env-file", "--no-install", "--config=/dev/null", `${import.meta.dir}/../../main.ts`];

export const startThread: Host["startThread"] = (entry, options) => new Worker(threadPath(entry), options);
