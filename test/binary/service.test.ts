// What systemd sees of the gateway. test/system/systemd.ts tries it under the real one.
import { execFileSync, spawnSync } from "node:child_process";
import { closeSync, fstatSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { sendDatagram } from "../../src/host/notify.ts";
import { BINARY, fakeDevice, installation } from "../support/binary.ts";
import { needs, PYTHON } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { eventually } from "../support/scratch.ts";

const LISTENER = `import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1].replace("@", "\\0"))
print("listening", flush=True)
while True: print(listener.recv(999).decode(), flush=True)`;

const HOG = `import { writeSync } from "node:fs";
import { defineAgent } from "plenum";
export default defineAgent({ name: "hog", start({ bus }) { bus.subscribe("hog", () => { writeSync(1, "hogging"); for (;;); }); } });`;

for (const kind of ["path", "abstract"]) {
  t.test(
    `over a socket named by ${kind}, it says when it is ready and stopping, and feeds the watchdog only while it turns`,
    needs("python3"),
    async (t) => {
      const plenum = installation(
        t,
        { devices: { a: fakeDevice() }, agents: { hog: { use: "./hog.ts" } } },
        { "hog.ts": HOG },
      );
      const socket = `${kind === "path" ? "" : "@"}${plenum.folder}/notify`;
      const manager = launch(t, PYTHON, ["-c", LISTENER, socket]);
      await manager.says(/listening/);
      Object.assign(plenum.env, { NOTIFY_SOCKET: socket, WATCHDOG_USEC: "200000" });
      const first = await plenum.run();
      await manager.says(/READY=1\nSTATUS=1 device, 0 destinations\n(WATCHDOG=1\n){3}/);
      await first.stop("SIGTERM");
      await manager.says(/STOPPING=1/);

      const second = await plenum.run();
      plenum.spawn(["pub", "hog", "1"]);
      await second.says(/hogging/);
      sendDatagram(socket, "from", 30);
      await Bun.sleep(500);
      sendDatagram(socket, "until", 30);
      t.equal((await manager.says(/from\n(.*)until/s))[1], "");
      await second.stop("SIGKILL");
    },
  );
}

t.test("lines for journald have a priority and no time, unless the stream is another", async (t) => {
  const plenum = installation(t, "devices:\n  a: { driver: fake, intervall: 1 }\n");
  const logWith = (streamOf) => {
    const path = join(plenum.folder, "log");
    const fd = openSync(path, "w");
    const env = { ...plenum.env, JOURNAL_STREAM: streamOf(fstatSync(fd)) };
    spawnSync(BINARY, ["run"], { cwd: plenum.folder, env, stdio: ["ignore", "ignore", fd] });
    closeSync(fd);
    return readFileSync(path, "utf8");
  };
  t.match(
    logWith(({ dev, ino }) => `${dev}:${ino}`),
    /^(<[34]>gateway: .*\n)+<3>Not started/,
  );
  t.notMatch(
    logWith(() => "1:1"),
    /^<\d>/m,
  );
});

t.test("systemd rates the unit's exposure at 2.5 or lower", needs("systemd"), async (t) => {
  const rating = execFileSync("systemd-analyze", ["security", "--offline=true", "systemd/plenum.service"], {
    encoding: "utf8",
  });
  const exposure = Number(/exposure level for plenum.service: ([\d.]+)/.exec(rating)[1]);
  t.ok(exposure <= 2.5, `it is ${exposure}`);
});

t.test("the platform agent's figures are ordinary history", async (t) => {
  const plenum = installation(t, {
    historian: { commit_interval: "100ms" },
    agents: { vitals: { use: "platform", interval: "200ms" } },
    forward: { gone: { type: "sqlite", path: "none/copy.db" } },
  });
  await plenum.run();
  const latest = await eventually("there is a backlog, with an age", async () => {
    const found = Object.fromEntries(
      (await plenum.exported()).map(({ topic, value }) => [
        topic.replace("datalogger/platform/status/", ""),
        Number(value),
      ]),
    );
    return found.backlog > 0 && found.backlog_age > 0 && found;
  });
  t.ok(
    latest.cpu_percent >= 0 && latest.cpu_percent <= 100 && latest.memory_percent > 0 && latest.memory_percent < 100,
  );
  t.ok(latest.disk_free > 0 && latest.gateway_memory > 10 && latest.event_loop_delay >= 0);
  t.has((await plenum.json("query", "datalogger/platform/status/disk_free")).metadata, { units: "MB" });
});
