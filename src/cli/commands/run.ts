import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { Option } from "commander";
import { replaceFile } from "../../common/files.ts";
import { LOG_LEVELS, type LogLevel, loggerFor } from "../../kernel/log.ts";
import { SWITCHES } from "../../site/packages.ts";
import { Home } from "../../store/home.ts";
import { action, type CommonOptions, type DefineCommand, siteFileOf } from "../support/command.ts";
import { withLogOptions } from "../support/command-log.ts";
import { tell } from "../support/output.ts";
import { serve } from "../support/serve.ts";
import { aliasedCommand, decline, refusingOptionsFile, volttronHome } from "../support/volttron-names.ts";

const FIRST_SITE = `# As in VOLTTRON, the programs of the gateway's own user may publish anything, and command equipment.
vip:
  local_role: writer
`;

const FIXED_ADDRESSES = "the local addresses are those under the home, and under $VOLTTRON_HOME for the name volttron";
const NOT_HERE = {
  "--vip-address <address>": 'write it under "vip: listen" in the site file',
  "--vip-local-address <address>": FIXED_ADDRESSES,
  "--publish-address <address>": FIXED_ADDRESSES,
  "--subscribe-address <address>": FIXED_ADDRESSES,
  "--developer-mode": "TCP always has CURVE. The local sockets need no keys",
  "--monitor": '"plenum status" lists the peers, and refusals are logged',
  "--show-config": '"plenum check --json" prints the site',
  "--autostart": 'enabled agents always start. See "plenum agent enable"',
  "--no-autostart": 'enabled agents always start. See "plenum agent disable"',
};

type Options = CommonOptions & { logLevel: LogLevel; watch?: boolean; trace?: boolean };

/** VOLTTRON starts with no file at all. A home that has been used is left alone: it has its last good site. */
function writeFirstSite(options: Options, home: Home): void {
  if (options.config !== undefined || existsSync(home.state)) return;
  const [usual, file] = [siteFileOf(options), join(home.folder, "site.yaml")];
  if (existsSync(usual) || usual.startsWith("/etc/")) return;
  mkdirSync(home.folder, { recursive: true, mode: 0o750 });
  replaceFile(file, FIRST_SITE);
  tell(`Wrote ${file}, a site with no devices.`);
}

async function runGateway(options: Options): Promise<void> {
  const switchedOff = SWITCHES.filter((name) => !Reflect.get(options, name.replace("-m", "M")));
  const home = Home.find(options.home);
  const oldHome = aliasedCommand() && volttronHome();
  if (oldHome) writeFirstSite(options, home);
  const file = siteFileOf(options);
  const { gateway, stopped } = await serve({ ...options, switchedOff, home, file, volttronHome: oldHome });
  const { warn } = loggerFor(gateway.kernel.logSink, "gateway");
  if (oldHome && !gateway.site.current.vip)
    warn(`Only the gateway's own children can join the bus. For other programs, add "vip: {}" to ${file}.`);
  const unread = ["config", "auth.json"]
    .map((name) => join(oldHome ?? "", name))
    .filter((path) => oldHome && existsSync(path));
  if (unread.length > 0 && process.env.SKIP_VOLTTRON_CONFIG === undefined)
    warn(
      `Not read: ${unread.join(", ")}. The settings are in ${file}, which "plenum import volttron ${oldHome}" makes from VOLTTRON's.`,
    );
  await stopped;
}

export const run: DefineCommand = (program) => {
  const command = program
    .command("run")
    .description("run the gateway, until SIGTERM or Ctrl-C")
    .addOption(new Option("--log-level <level>", "the least that is logged").choices(LOG_LEVELS).default("info"));
  withLogOptions(refusingOptionsFile(command))
    .option("--watch", "reload whenever the site file, a registry or a template is saved")
    .option("--trace", "log every frame")
    .option("--no-verify", "install and start packages with no signatures")
    .option("--no-resource-monitor", "pay contracts no heed")
    .option("--no-mobility", "neither send agents nor receive them")
    .option("--no-restricted", "all three")
    .action(action(runGateway));
  // VOLTTRON has these too. They are the defaults.
  for (const name of SWITCHES) command.addOption(new Option(`--${name}`).hideHelp());
  for (const [flags, advice] of Object.entries(NOT_HERE)) decline(command, flags, advice);
};
