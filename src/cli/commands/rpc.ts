import { HOUR } from "../../common/duration.ts";
import { duration } from "../../config/scalars.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk, parsedBy } from "../support/command.ts";
import { jsonArgument, jsonObjectArgument } from "../support/json-argument.ts";
import { printJson } from "../support/output.ts";

/** A word that starts with a letter, such as a topic, needs no quotes. */
function collectArgument(text: string, earlier: unknown[] = []): unknown[] {
  return [...earlier, /^(?!(true|false|null)$)\p{L}/u.test(text) ? text : jsonArgument(text)];
}

type Options = CommonOptions & { kwargs?: Record<string, unknown>; timeout?: number };

async function call(options: Options, peer: string, method: string, args: unknown[]): Promise<void> {
  using client = await Client.connect(homeToAsk(options));
  await printJson(await client.request({ peer, method, args, kwargs: options.kwargs, timeout: options.timeout }));
}

export const rpc: DefineCommand = (program) =>
  program
    .command("rpc")
    .description("call an agent's method, and print the result as JSON")
    .argument("<peer>", "an identity, like platform.driver")
    .argument("<method>", '"inspect" lists them')
    .argument("[json...]", "arguments by position", collectArgument)
    .option("--kwargs <json>", "an object of arguments by name", jsonObjectArgument)
    .option("--timeout <time>", "default: 30s", parsedBy(duration(1, HOUR)))
    .action(action(call));
