// Wires up what runs the site's own agents and the installed ones.

import { resolve } from "node:path";
import { z } from "zod";
import { prepareToImport } from "#host/modules.ts";
import { AgentRegistry, BARRED } from "../../agents/core/manager/agent-registry.ts";
import { ChildAgents, type ChildAgentsParts } from "../../agents/core/manager/isolation/children.ts";
import type { EventLoopWatchdog } from "../../agents/core/manager/isolation/event-loop-watchdog.ts";
import { PackageStore } from "../../agents/core/manager/package-store.ts";
import { attempt } from "../common/errors.ts";
import { defineAgent } from "../kernel/agent.ts";
import type { FindCode } from "../site/agents.ts";
import type { Home } from "../store/home.ts";
import type { State } from "../store/state.ts";
import { findCode, isFileName, versionOf } from "./agent-catalog.ts";

/** A file may block the event loop as it loads. One that has is not loaded again. */
export function watchedFindCode(watchdog: EventLoopWatchdog): FindCode {
  return {
    ...findCode,
    async agent(use, folder) {
      const version = isFileName(use) ? attempt(() => versionOf(resolve(folder, use))) : undefined;
      if (version === undefined) return findCode.agent(use, folder);
      if (watchdog.whyBarred(version))
        return {
          definition: defineAgent({ name: use, config: z.looseObject({}), start: () => undefined }),
          version: BARRED + version,
        };
      await prepareToImport(use);
      const suspect = watchdog.suspect(version, `the agent in ${use}`, { isLoading: true });
      return suspect.run(() => findCode.agent(use, folder)).finally(suspect.forget);
    },
  };
}

export function createAgentRegistry(
  parts: Omit<AgentRegistry["parts"], "packageStore" | "children" | "find" | "clock"> &
    ChildAgentsParts & { state: State; home: Home },
): AgentRegistry {
  const { state, home, kernel } = parts;
  return new AgentRegistry({
    ...parts,
    packageStore: new PackageStore(state, home),
    children: new ChildAgents(parts),
    find: findCode,
    clock: kernel.clock,
  });
}
