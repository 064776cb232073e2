// What `report energy` and `meter` share. They read the store themselves, so they work whether the gateway runs or not.
import { existsSync } from "node:fs";
import { type EnergyContract, energyContract } from "../../../agents/core/energy/contract.ts";
import { energyHandlers } from "../../../agents/core/energy/handlers.ts";
import { runLongWork } from "../../../agents/core/energy/long-work.ts";
import type { EnergyParts } from "../../../agents/core/energy/parts.ts";
import { codeOf, messageOf, UsageError } from "../../common/errors.ts";
import { runAtOnce } from "../../common/steps.ts";
import { plural } from "../../common/text.ts";
import { COMMAND_IDENTITY, ENERGY } from "../../common/topics.ts";
import { type ClientOf, clientOf } from "../../kernel/client.ts";
import { localSender } from "../../kernel/service.ts";
import { Spellings } from "../../store/spellings.ts";
import { State } from "../../store/state.ts";
import { chooseTopics } from "../../tools/export/chosen-topics.ts";
import { type CommonOptions, homeToAsk } from "./command.ts";
import { openHistory, REPAIR_ADVICE } from "./history-access.ts";
import { tell } from "./output.ts";
import { connectIfRunning } from "./site-in-use.ts";
import { siteOfHistory, timezoneOfHistory } from "./site-of-history.ts";
import { withState } from "./state-access.ts";

type Work<Result> = (energy: ClientOf<EnergyContract>) => Promise<Result>;

async function siteOf(options: CommonOptions): Promise<EnergyParts["site"]> {
  const site = await siteOfHistory(options);
  if (site) return { ...site, timezone: await timezoneOfHistory(options, site) };
  tell("Warning: there is no site file, so days and months are those of UTC. Name one with -c.");
  return { name: "", timezone: "UTC", devices: new Map() };
}

function asUsageError(error: unknown): never {
  throw codeOf(error) === "InvalidParams" || codeOf(error) === "BadTime" ? new UsageError(messageOf(error)) : error;
}

async function inThisProcess<Result>(
  options: CommonOptions,
  state: State | undefined,
  work: Work<Result>,
): Promise<Result> {
  using history = await openHistory({ home: options.home });
  let badBlocks = 0;
  const handlers = energyHandlers({
    site: await siteOf(options),
    history,
    state,
    now: 1000 * Date.now(),
    topics: async (matches) => [...new Set(chooseTopics(history, undefined).names.values())].filter(matches),
    find: async (topics) => runAtOnce(new Spellings(history).find(topics)),
    run: runLongWork,
    onBadBlock: () => badBlocks++,
  });
  const result = await work(clientOf(localSender(energyContract, handlers, COMMAND_IDENTITY), ENERGY)).catch(
    asUsageError,
  );
  if (badBlocks > 0)
    tell(
      `Warning: the history is damaged, and ${plural(badBlocks, "block")} of readings count as gaps. ${REPAIR_ADVICE}`,
    );
  return result;
}

/** For work that changes nothing. A long report then takes none of a running gateway's memory. */
export async function readEnergy<Result>(options: CommonOptions, work: Work<Result>): Promise<Result> {
  const home = homeToAsk(options);
  const state = existsSync(home.state) ? new State(home.state, { readonly: true }) : undefined;
  try {
    return await inThisProcess(options, state, work);
  } finally {
    state?.close();
  }
}

/** A running gateway makes the change, so that it is audited. */
export async function changeEnergy<Result>(options: CommonOptions, work: Work<Result>): Promise<Result> {
  using client = await connectIfRunning(options);
  try {
    if (client) return await work(clientOf(client, ENERGY, { timeout: energyContract.methods.record_swap.timeout }));
  } catch (error) {
    // A site without counters does not run the service.
    if (codeOf(error) !== "Unreachable") asUsageError(error);
  }
  return withState(homeToAsk(options), (state) => inThisProcess(options, state, work));
}
