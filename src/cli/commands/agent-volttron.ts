// The options and verbs that `plenum agent` has only because volttron-ctl has them.
import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { SECOND } from "../../common/duration.ts";
import { UsageError } from "../../common/errors.ts";
import { duration } from "../../config/scalars.ts";
import { Home } from "../../store/home.ts";
import { action, parsedBy } from "../support/command.ts";
import { withLogOptions } from "../support/command-log.ts";
import { tell } from "../support/output.ts";
import { decline, declineVerbs, refusingOptionsFile, volttronHome } from "../support/volttron-names.ts";
import { keypair, serverkey } from "./keys.ts";

const VERIFYING =
  'the gateway verifies every package if its site has "packages: trust", unless it runs with --no-verify';

/** Of later releases. */
const OTHER_VERBS = {
  auth: 'keys are listed under "vip: allow" in the site file',
  config:
    'devices are in the site file, which "plenum import volttron" makes. For an agent\'s own store, use "plenum rpc config.store"',
  health: 'use "plenum agent status"',
  peerlist: 'use "plenum status"',
  rpc: 'use "plenum rpc"',
  upgrade: 'use "plenum agent install --force"',
};

/** VOLTTRON's scripts give the local address of the platform that they mean. */
function followAddress(program: Command, address: string): void {
  const folder = /^ipc:\/\/@?(.+)\/run\/vip\.socket$/.exec(address)?.[1];
  if (folder === undefined)
    throw new UsageError(
      'These verbs reach only a gateway on this machine, so --vip-address takes only ipc://@HOME/run/vip.socket. For another gateway, use "plenum agent send", its console, or a Central.',
    );
  const home = new Home(folder);
  if (existsSync(home.state) || home.folder !== volttronHome()) program.setOptionValue("home", folder);
}

export function addVolttronCtlParts(parent: Command): void {
  withLogOptions(refusingOptionsFile(parent))
    .addOption(
      new Option("-t, --timeout <seconds>", "for the gateway's answer; default: 5m").argParser(
        parsedBy(duration(SECOND / 10)),
      ),
    )
    .addOption(new Option("--debug", "as -vv").hideHelp())
    .addOption(
      new Option("--vip-address <address>", "ipc://@HOME/run/vip.socket, as another way to name the home").hideHelp(),
    )
    .hook("preAction", () => {
      const { vipAddress } = parent.opts();
      if (vipAddress !== undefined) followAddress(parent.parent as Command, vipAddress);
    });
  decline(parent, "--show-config", '"plenum check --json" prints the site');
  for (const verb of parent.commands.filter((known) => ["install", "start", "run"].includes(known.name())))
    for (const flag of ["--verify", "--no-verify"]) decline(verb, flag, VERIFYING);
  keypair(parent);
  serverkey(parent);
  parent
    .command("create-cgroups")
    .description("say how contracts are kept here, where no cgroup has to be made by hand")
    .option("-u, --user <user>", "has no effect")
    .option("-g, --group <group>", "has no effect")
    .action(
      action(async () =>
        tell(
          "No cgroup was made, and none is needed. The gateway measures each agent that has a contract, and stops one that is over it.",
          'To have the kernel hold agents to their limits too, run it as a service: "plenum service install". systemd then makes the cgroups.',
        ),
      ),
    );
  declineVerbs(parent, OTHER_VERBS);
}
