import { servicesOf } from "../../../agents/core/services.ts";
import { MINUTE } from "../../common/duration.ts";
import { UsageError } from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import { Client } from "../../gateway/control-client.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";

async function releasePoints(
  options: CommonOptions & { all?: boolean; forget?: boolean },
  topic: string | undefined,
): Promise<number> {
  const { all = false, forget = false } = options;
  if (all === (topic !== undefined)) throw new UsageError("Name a point or a device, or say --all.");
  using client = await Client.connect(homeToAsk(options));
  const result = await servicesOf(client, { timeout: 5 * MINUTE }).actuator.release({ topic, forget });
  const failures = Object.entries(result.failed);
  if (options.json) await printJson(result);
  else
    await print(
      ...result.released.map((released) =>
        printable(`${released} ${forget ? "forgotten, and left as it is" : "released"}`),
      ),
    );
  tell(
    ...failures.map(([failed, reason]) =>
      printable(`Not released: ${reason.startsWith(failed) ? "" : `${failed}: `}${reason}`),
    ),
  );
  if (failures.length > 0)
    tell(
      'A hold goes on being released by itself, and a kept value needs this command again. "plenum holds --kept" lists both.',
    );
  else if (result.released.length === 0)
    tell(`Nothing was held, so nothing was written.${all ? " A kept value is released by its point's name." : ""}`);
  return failures.length > 0 ? 1 : 0;
}

export const release: DefineCommand = (program) =>
  program
    .command("release")
    .description("end a hold now, and put its point back")
    .argument("[topic]", "DEVICE/POINT, or a device")
    .option("--all", "every hold")
    .option("--forget", "give up on it and write nothing, for equipment that is gone for good")
    .action(action(releasePoints));
