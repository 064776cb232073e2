import { readlinkSync } from "node:fs";
import { Worker } from "node:worker_threads";
import type { Host } from "../types/host.ts";
import { koffi } from "./koffi.ts";

/** As much as the main thread has, so that it can take any value from there. */
const STACK_MB = 8;

const { fd, bootScript } = import.meta.program;

export const programFile: Host["programFile"] = () => readlinkSync(`/proc/self/fd/${fd}`).replace(/ \(deleted\)$/, "");

export const calledAs: Host["calledAs"] = () => process.argv[1] ?? "plenum";

export const ownCommand: Host["ownCommand"] = () => ["/bin/sh", `/proc/${process.pid}/fd/${fd}`];

export const startThread: Host["startThread"] = (entry, options) => {
  // Here first, so that threads share it, and it is not unloaded when one ends.
  koffi();
  const code = `const script = ${JSON.stringify(bootScript)}; (0, eval)(script)(require, ${fd}, "${entry}", script);`;
  return new Worker(code, { ...options, eval: true, resourceLimits: { stackSizeMb: STACK_MB } });
};
