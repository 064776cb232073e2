import { servicesOf } from "../../../agents/core/services.ts";
import { plural } from "../../common/text.ts";
import { formatTime, type Micros } from "../../common/time.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type DefineCommand, homeToAsk } from "../support/command.ts";
import { timeArgument } from "../support/history-access.ts";
import { printJson, tell } from "../support/output.ts";

export const replay: DefineCommand = (program) =>
  program
    .command("replay")
    .description("send a destination its readings again, from a time on")
    .argument("<destination>")
    .requiredOption("--from <time>", "like 2026-03-01 or -7d", timeArgument)
    .action(
      action<{ from: Micros }, [string]>(async (options, name) => {
        using client = await Client.connect(homeToAsk(options));
        const status = await servicesOf(client).forwarder.replay({
          destination: name,
          start: formatTime(options.from),
        });
        if (options.json) await printJson(status);
        else
          tell(
            `${name} now has up to ${plural(status.backlog, "reading")} to go. "plenum status" shows how far it is.`,
          );
      }),
    );
