import type { Command } from "commander";

/** Each goes into the help of the command that it calls. */
export const EXAMPLES = [
  "demo",
  "demo --fault stuck-open",
  "demo --fleet 3",
  "init -c site.yaml",
  "import points meter.xlsx --addressing offset_plus --table input --order ABCD -o meter.csv",
  "import points site_EDE.csv --device-id 1001",
  "import volttron ~/.volttron -c site.yaml --history",
  "check -c site.yaml",
  "run -c site.yaml --log-level debug",
  "run -v -l plenum.log",
  "reload",
  "status",
  "status store/meter --watch",
  "get store/rtu1/ZoneTemp",
  "set store/rtu1/CoolSetPoint 72 --for 30m",
  "holds",
  "release store/rtu1/CoolSetPoint",
  "query store/meter/Power --from -1h",
  "export --topic 'store/rtu1/*' --wide --step 15m --from 2026-03-01 -o march.csv",
  "replay hq --from -2d",
  "afdd trend.csv --tonnage 10 --report rtu1.html",
  "afdd --agent rtu1-faults --from -30d",
  "user add ann --role writer",
  "user list",
  "user password ann",
  "user logout ann",
  "user remove ann",
  "user link",
  "token create office --role reader",
  "token list",
  "token revoke office",
  "central join 'TOKEN' --role admin",
  "central invite --label shops --uses 20",
  "central invitations",
  "central withdraw 3f9a01c2",
  "central register shop-7 'tcp://192.0.2.7:22916?serverkey=KEY'",
  "central list offline",
  "central label shop-7 shops north",
  "central revoke shop-7",
  "central rollout shops --patch patch.yaml",
  "central rollouts",
  "central cancel 3f9a01c2",
  "pull https://gateway.example.com:8443 --fingerprint 3f9a… --into shop.db",
  "keypair",
  "serverkey",
  "service install",
  "service uninstall",
  "provision --boot /boot/firmware",
  "doctor --bundle",
  "backup shop.backup",
  "restore shop.backup",
  "scan modbus /dev/ttyUSB0",
  "scan modbus 192.0.2.40 --units 1-10",
  "scan bacnet --network 192.0.2.2/24",
  "scan bacnet 1001 -o ahu1.csv",
  "probe 192.0.2.40 --unit 1 --expect 230",
  "probe store/ahu1/CoolingValve",
  "templates eastron-sdm630",
  "agent new too-warm",
  "agent test too-warm",
  "agent types too-warm",
  "agent install too-warm --agent-config limits.yaml --tag comfort --start",
  "agent run too-warm --watch",
  "agent send shop-7 too-warm",
  "agent list",
  "agent status",
  "agent start --tag comfort",
  "agent stop too-warm",
  "agent restart too-warm",
  "agent enable too-warm --priority 20",
  "agent disable too-warm",
  "agent remove too-warm",
  "agent tag too-warm comfort",
  "agent logs too-warm --follow",
  "agent clear",
  "agent shutdown",
  "agent keypair",
  "agent serverkey",
  "agent create-cgroups",
  "pkg package too-warm --dest .",
  "pkg repackage too-warm --dest .",
  "pkg configure too-warm-0.1.0.tgz limits.yaml",
  "pkg create_ca --organization Example",
  "pkg create_cert --creator",
  "pkg sign too-warm-0.1.0.tgz --creator",
  "pkg verify too-warm-0.1.0.tgz",
  `pub record/visit '{"note": "filters changed"}'`,
  "sub devices/store/ --count 5",
  "rpc platform.historian get_topic_list",
];

const MOST_OF_A_GROUP = 3;

const FIRST_STEPS = ["demo", "init", "run -c site.yaml", "status"];

const helpWith = (examples: readonly string[]): string =>
  `\nExample${examples.length > 1 ? "s" : ""}:\n${examples.map((example) => `  plenum ${example}`).join("\n")}`;

export function addExamples(parent: Command, path = ""): void {
  if (path === "") parent.addHelpText("after", helpWith(FIRST_STEPS));
  for (const command of parent.commands) {
    const words = `${path}${command.name()} `;
    const own = EXAMPLES.filter((example) => `${example} `.startsWith(words)).slice(0, MOST_OF_A_GROUP);
    command.addHelpText("after", helpWith(own));
    addExamples(command, words);
  }
}
