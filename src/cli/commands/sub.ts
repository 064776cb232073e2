import { toJson } from "../../common/json.ts";
import { printable } from "../../common/text.ts";
import { integer } from "../../config/scalars.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk, parsedBy } from "../support/command.ts";
import { print, tell } from "../support/output.ts";

async function subscribe(options: CommonOptions & { count?: number }, prefix = ""): Promise<void> {
  using client = await Client.connect(homeToAsk(options));
  const done = Promise.withResolvers<undefined>();
  let left = options.count ?? Number.POSITIVE_INFINITY;
  await client.subscribe(prefix, async (envelope) => {
    if (left-- <= 0) return;
    const isLast = left === 0;
    await print(options.json ? toJson(envelope) : printable(`${envelope.topic} ${toJson(envelope.message)}`)).catch(
      done.reject,
    );
    if (isLast) done.resolve(undefined);
  });
  tell(`Listening to ${prefix === "" ? "every topic" : `topics that start with "${prefix}"`}.`);
  const end = await Promise.race([done.promise, client.ended]);
  if (end?.code === "CutOff" || (end && options.count !== undefined && left > 0)) throw end;
  if (end) tell(end.message);
}

export const sub: DefineCommand = (program) =>
  program
    .command("sub")
    .description("print messages from the bus, a line each")
    .argument("[prefix]", "the start of their topics")
    .option("--count <n>", "end after this many", parsedBy(integer(1, Number.MAX_SAFE_INTEGER)))
    .action(action(subscribe));
