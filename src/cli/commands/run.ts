import { Option } from "commander";
import { LOG_LEVELS, type LogLevel } from "../../kernel/log.ts";
import { SWITCHES } from "../../site/packages.ts";
import { Home } from "../../store/home.ts";
import { action, type DefineCommand, siteFileOf } from "../support/command.ts";
import { serve } from "../support/serve.ts";

export const run: DefineCommand = (program) =>
  program
    .command("run")
    .description("run the gateway, until SIGTERM or Ctrl-C")
    .addOption(new Option("--log-level <level>", "the least that is logged").choices(LOG_LEVELS).default("info"))
    .option("--watch", "reload whenever the site file or a registry is saved")
    .option("--trace", "log every frame")
    .option("--no-verify", "install and start packages with no signatures")
    .option("--no-resource-monitor", "pay contracts no heed")
    .option("--no-mobility", "neither send agents nor receive them")
    .option("--no-restricted", "all three")
    .action(
      action<{ logLevel: LogLevel; watch?: boolean; trace?: boolean }>(async (options) => {
        const switchedOff = SWITCHES.filter((name) => !Reflect.get(options, name.replace("-m", "M")));
        const { stopped } = await serve({
          ...options,
          switchedOff,
          home: Home.find(options.home),
          file: siteFileOf(options),
        });
        await stopped;
      }),
    );
