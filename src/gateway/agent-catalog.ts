import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { importFile, offerModule, prepareToImport } from "#host/modules.ts";
import { APPS } from "../../agents/apps/list.ts";
import { checkInChild } from "../../agents/core/manager/isolation/jobs.ts";
import { formatDuration, SECOND } from "../common/duration.ts";
import { PlenumError, reasonOf } from "../common/errors.ts";
import { suggest } from "../common/suggest.ts";
import { readFromDisk } from "../config/text-file.ts";
import type { OpenDestination } from "../destinations/destination.ts";
import type { OpenDriver } from "../drivers/custom/api.ts";
import * as agentApi from "../index.ts";
import { isAgentDefinition } from "../kernel/agent.ts";
import { systemClock, withDeadline } from "../kernel/clock.ts";
import type { Service } from "../kernel/service.ts";
import type { FindCode } from "../site/agents.ts";

const LARGEST_AGENT = 64 << 20;
/** A file may wait at its top level for something that never comes. */
const LONGEST_LOAD = 30 * SECOND;

/** The agents that a site can ask for by name. The driver, historian and forwarder always run. */
export const BUILT_IN = new Map<string, () => Promise<Service>>(
  Object.entries({
    ...APPS,
    central: async () => (await import("../../agents/core/central/index.ts")).centralAgent(),
  }).sort(([a], [b]) => (a < b ? -1 : 1)),
);

export const isFileName = (use: string): boolean => /\.m?[jt]s$/.test(use);

export const versionOf = (path: string): string =>
  createHash("sha256").update(readFromDisk(path, LARGEST_AGENT)).digest("hex").slice(0, 16);

export const offerAgentApi = (): void => offerModule("plenum", { ...agentApi });

/** A file's default export, if it passes `isRight`. */
async function load<Code>(
  use: string,
  folder: string,
  maker: string,
  isRight: (code: unknown) => code is Code,
): Promise<{ code: Code; version: string }> {
  const path = resolve(folder, use);
  offerAgentApi();
  try {
    const version = versionOf(path);
    await prepareToImport(path);
    const late = (): Error => new Error(`it does not finish loading within ${formatDuration(LONGEST_LOAD)}`);
    const { default: code } = await withDeadline(systemClock, LONGEST_LOAD, importFile(path, version), late);
    if (!isRight(code)) throw new Error(`it does not "export default ${maker}(…)"`);
    return { code, version };
  } catch (error) {
    throw new PlenumError("BadCode", `cannot load ${use}: ${reasonOf(error)}`);
  }
}

export const findCode: FindCode = {
  async agent(use, folder) {
    const builtIn = BUILT_IN.get(use);
    if (builtIn) return { definition: await builtIn(), version: "" };
    if (!isFileName(use)) {
      const advice = `${suggest(use, BUILT_IN.keys())} A file's path ends in .ts or .js.`;
      throw new PlenumError("UnknownAgent", `there is no built-in agent "${use}". ${advice}`);
    }
    const { code, version } = await load(use, folder, "defineAgent", isAgentDefinition);
    return { definition: code, version };
  },
  checkAgentInChild: checkInChild,
  driver: (use, folder) => load(use, folder, "defineDriver", (code): code is OpenDriver => typeof code === "function"),
  async destination(use, folder) {
    return (await load(use, folder, "defineDestination", (code): code is OpenDestination => typeof code === "function"))
      .code;
  },
};
