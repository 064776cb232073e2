import { servicesOf } from "../../../agents/core/services.ts";
import { printable } from "../../common/text.ts";
import { bare } from "../../common/text-table.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson } from "../support/output.ts";

export const get: DefineCommand = (program) =>
  program
    .command("get")
    .description("read one point from its device now, and print the bare value")
    .argument("<topic>", "DEVICE/POINT")
    .action(
      action(async (options, topic: string) => {
        using client = await Client.connect(homeToAsk(options));
        const value = await servicesOf(client).driver.get_point({ path: topic });
        await (options.json ? printJson(value) : print(printable(bare(value))));
      }),
    );
