import { plural } from "../../common/text.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { jsonArgument, jsonObjectArgument } from "../support/json-argument.ts";
import { printJson, tell } from "../support/output.ts";

async function publish(
  options: CommonOptions & { headers?: Record<string, unknown> },
  topic: string,
  message: unknown,
): Promise<void> {
  using client = await Client.connect(homeToAsk(options));
  const subscribers = await client.publish(topic, message, options.headers ?? {});
  if (options.json) await printJson({ subscribers });
  else tell(`Published to ${plural(subscribers, "subscriber")}.`);
}

export const pub: DefineCommand = (program) =>
  program
    .command("pub")
    .description("publish a message on the bus")
    .argument("<topic>")
    .argument("[json]", "the message", jsonArgument)
    .option("--headers <json>", "an object of headers", jsonObjectArgument)
    .action(action(publish));
