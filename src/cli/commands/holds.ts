import { servicesOf } from "../../../agents/core/services.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";
import { holdLines } from "../support/status-text.ts";

export const holds: DefineCommand = (program) =>
  program
    .command("holds")
    .description("list the points that are held")
    .option("--kept", "also those that were written to stay")
    .action(
      action<{ kept?: boolean }>(async (options) => {
        using client = await Client.connect(homeToAsk(options));
        const found = await servicesOf(client).actuator.holds({ include_kept: options.kept });
        if (options.json) await printJson(found);
        else if (found.length > 0) await print(...holdLines(found));
        else tell("Nothing is held.");
      }),
    );
