// Wires up what runs the site's own agents and the installed ones.
import { resolve } from "node:path";
import { z } from "zod";
import { BARRED, Roster } from "../../agents/core/manager/agent-registry.ts";
import { Children, type ChildrenParts } from "../../agents/core/manager/isolation/children.ts";
import type { Stalls } from "../../agents/core/manager/isolation/event-loop-watchdog.ts";
import { Shelf } from "../../agents/core/manager/package-store.ts";
import { attempt } from "../common/errors.ts";
import { defineAgent } from "../kernel/agent.ts";
import type { FindCode } from "../site/agents.ts";
import type { Home } from "../store/home.ts";
import type { State } from "../store/state.ts";
import { findCode, isFileName, versionOf } from "./agent-catalog.ts";

/** A file may block the event loop as it loads. One that has is not loaded again. */
export function watchedFindCode(stalls: Stalls): FindCode {
  return {
    ...findCode,
    async agent(use, folder) {
      const version = isFileName(use) ? attempt(() => versionOf(resolve(folder, use))) : undefined;
      if (version === undefined) return findCode.agent(use, folder);
      if (stalls.chargeAgainst(version))
        return {
          definition: defineAgent({ name: use, config: z.looseObject({}), start: () => undefined }),
          version: BARRED + version,
        };
      const suspect = stalls.suspect(version, `the agent in ${use}`, { isLoading: true });
      return suspect.run(() => findCode.agent(use, folder)).finally(suspect.forget);
    },
  };
}

export function createRoster(
  parts: Omit<Roster["parts"], "shelf" | "children" | "find" | "clock"> & ChildrenParts & { state: State; home: Home },
): Roster {
  const { state, home, kernel } = parts;
  return new Roster({
    ...parts,
    shelf: new Shelf(state, home),
    children: new Children(parts),
    find: findCode,
    clock: kernel.clock,
  });
}
