// The commands of the guide's sections 2.6 to 2.9, under their own names.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import t from "tap";
import { agentRow } from "../support/agents.ts";
import { BINARY, installation } from "../support/binary.ts";
import { needs, PYTHON } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { eventually } from "../support/scratch.ts";
import { zmqPeer } from "../support/vip.ts";

const AGENT = readFileSync(join(import.meta.dir, "../support/peers/old_agent.py"));
const CONFIG = '{ "limit": 60.0 } # as it was written';
const SETUP = `from setuptools import find_packages, setup
first = find_packages('.')[0]
setup(name=first + 'agent', version='3.0', packages=[first],
      entry_points={'setuptools.installation': ['eggsecutable = %s.agent:main' % first]})
`;

function underOldNames(t, files) {
  const plenum = installation(t, undefined, files);
  for (const name of ["volttron", "volttron-ctl", "volttron-pkg"]) symlinkSync(BINARY, join(plenum.folder, name));
  const start = (line) => {
    const [name, ...args] = line.replaceAll("~", plenum.folder).split(" ");
    return launch(t, join(plenum.folder, name), args, { cwd: plenum.folder, env: plenum.env, stopSignal: "SIGTERM" });
  };
  async function type(line, status = 0) {
    const child = start(line);
    t.equal(await child.exited, status, `${line}: ${child.stderr}`);
    return child.stdout + child.stderr;
  }
  const log = () => readFileSync(join(plenum.folder, "volttron.log"), "utf8");
  return { plenum, start, type, log };
}

t.test(
  "a Python agent's folder is packaged, installed and started as in the guide",
  needs("python3-zmq"),
  async (t) => {
    const { plenum, start, type, log } = underOldNames(t, {
      "Echo/setup.py": SETUP,
      "Echo/echo/__init__.py": "",
      "Echo/echo/agent.py": AGENT,
      "Echo/config": CONFIG,
      "Broken/setup.py": "import no_such_module",
    });
    const gateway = start("volttron -vv -l volttron.log");
    await eventually("it runs", () => /public key: [\w-]{43}.*is running/s.test(log()));
    const wheel = "~/.volttron/packaged/echoagent-3.0-py3-none-any.whl";
    t.match(
      await type("volttron-pkg -v package Echo"),
      /^Package created at: \S+echoagent-3.0-py3-none-any.whl\n.*3 files/s,
    );
    t.match(await type("volttron-pkg package Broken", 1), /could not run its setup.py: .*no_such_module/);
    await type(`volttron-pkg configure ${wheel} Echo/config`);
    t.match(await type(`volttron-ctl install echo=${wheel}`), /^Installed \S+ as [\da-f-]{36} echoagent-3.0/);
    await type("volttron-ctl start --tag echo -t 30 --vip-address ipc://@~/.volttron/run/vip.socket");
    await agentRow(plenum, "echoagent-3.0", ({ joined }) => joined);
    const peer = zmqPeer(t, { address: `ipc://@${plenum.folder}/.volttron/run/vip.socket` });
    await peer.subscribe("answer");
    await peer.publish("ask", "answer");
    t.match(await peer.delivery("answer"), { sender: "echoagent", message: CONFIG });

    const files = {
      "echo/__init__.py": Buffer.from(""),
      "echo/agent.py": AGENT,
      "w-1.dist-info/METADATA": Buffer.from("Name: w\nVersion: 1\n"),
      "w-1.dist-info/WHEEL": Buffer.from("Tag: py3-none-any\n"),
      "w-1.dist-info/entry_points.txt": Buffer.from("[setuptools.installation]\neggsecutable = echo.agent:main\n"),
      "w-1.dist-info/RECORD": Buffer.from(
        `echo/agent.py,sha256=${createHash("sha256").update(AGENT).digest("base64url")},1\n`,
      ),
    };
    plenum.write({
      "w.whl": zipSync(files),
      "bad.whl": zipSync({ ...files, "echo/agent.py": Buffer.from("changed") }),
    });
    await type(`volttron-ctl install w.whl --python ${PYTHON} --start`);
    await agentRow(plenum, "w", ({ joined }) => joined);
    t.match(await type("volttron-ctl install bad.whl", 1), /echo\/agent.py has been changed/);
    await gateway.stop("SIGTERM");
    t.match(log(), /echoagent: It has joined the bus.*Stopped\.\n$/s);
    t.notMatch(gateway.stderr, /is running/);
    t.notOk(existsSync(join(plenum.folder, "Echo/echo/__pycache__")));
  },
);

t.test("each other option and verb works, or says what to use", async (t) => {
  const { type, log } = underOldNames(t, { "config.ini": "no-verify\n", "site.yaml": "nonsense: 1\n" });
  for (const [line, status, words] of [
    ["volttron-ctl keypair", 0, /^public: [\w-]{43}\nsecret: [\w-]{43}\n$/],
    ["volttron-ctl create-cgroups -u pi", 0, /none is needed.*plenum service install/s],
    ["volttron-ctl config store platform.driver x y --csv", 2, /plenum import volttron/],
    ["volttron-ctl status --vip-address tcp://127.0.0.1:1", 2, /only a gateway on this machine/],
    ["volttron-ctl statsu", 2, /unknown command.*Did you mean status/s],
    ["volttron-ctl send a.whl", 2, /send REMOTE AGENT/],
    ["volttron-pkg -L logging.ini verify a", 2, /no --log-config.*Use -l FILE/],
    ["volttron-pkg sign -soi none.whl", 1, /Cannot read none.whl/],
    ["volttron -c config.ini", 2, /VOLTTRON's options.*plenum import volttron/],
    ["volttron -l nowhere/volttron.log", 1, /Cannot write the log nowhere/],
    ["volttron -q -l volttron.log", 1, /nonsense.*Not started/s],
  ])
    t.match(await type(line, status), words);
  t.match(log(), /error gateway: .*nonsense.*Not started/s);
});
