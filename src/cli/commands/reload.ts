import { resolve } from "node:path";
import { MINUTE } from "../../common/duration.ts";
import { UsageError } from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson, tell, tellProblems } from "../support/output.ts";
import { controlOf } from "../support/services.ts";

/** A slow board takes minutes for the largest site file. */
const LONGEST_RELOAD = 10 * MINUTE;

export const reload: DefineCommand = (program) =>
  program
    .command("reload")
    .description("apply what has changed in the site file, or refuse it and run on")
    .action(
      action(async (options) => {
        using client = await Client.connect(homeToAsk(options));
        const { site_file: file } = await controlOf(client).status();
        if (options.config !== undefined && resolve(options.config) !== file) {
          throw new UsageError(`The gateway runs on ${file}, and reloads only that. Restart it to use another file.`);
        }
        const result = await controlOf(client, LONGEST_RELOAD).reload();
        if (options.json) await printJson(result);
        else {
          tellProblems(result.problems);
          if (result.ok)
            await print(...(result.changes.length > 0 ? result.changes.map(printable) : ["Nothing has changed."]));
          else tell("Refused. The gateway runs on as it was.");
        }
        return result.ok ? 0 : 1;
      }),
    );
