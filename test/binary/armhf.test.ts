// The files of the armhf package, on Debian 13's own Node and libraries, under qemu as a Cortex-A8.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { pairOf } from "../../src/common/curve.ts";
import { VERSION } from "../../src/common/version.ts";
import { Station } from "../../src/drivers/bacnet/station.ts";
import { DEPENDS } from "../../src/host/node/system-packages.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { systemClock } from "../../src/kernel/clock.ts";
import { SimulatedController } from "../../src/sim/bacnet-device.ts";
import { loopbackStation } from "../../src/sim/simulation.ts";
import { armhfSystem, emulatedPath } from "../support/armhf.ts";
import { BUILDS, installation } from "../support/binary.ts";
import { addUser, loginStatus } from "../support/browser.ts";
import { ptyPair, pymodbus } from "../support/modbus-peers.ts";
import { needs, PYMODBUS } from "../support/needs.ts";
import { buildHostTest } from "../support/node-build.ts";
import { launch } from "../support/processes.ts";
import { eventually, freePort, scratch } from "../support/scratch.ts";
import { zmqPeer } from "../support/vip.ts";

const options = needs("qemu-user-static", "debian-archive-keyring", "python3-zmq", "socat", "openssl", ...PYMODBUS);
/** Those that go through C, or depend on the width of a word. */
const HOST_TESTS = ["json", "language", "sqlite", "stored-forms", "streams", "text", "zmq"];

const AGENT = `import { defineAgent } from "plenum";
const next: bigint = await Promise.resolve(1n);
export default defineAgent({ name: "adder", start({ rpc }) { rpc.export("after", (n: bigint) => n + next); } });`;

function unpackedPackage(t) {
  const dist = scratch(t);
  execFileSync(process.execPath, ["build.ts", "--release", "--arch", "armhf", dist]);
  const deb = join(dist, `plenum_${VERSION}_armhf.deb`);
  execFileSync("dpkg-deb", ["--extract", deb, join(dist, "files")]);
  const field = (name) => execFileSync("dpkg-deb", ["--field", deb, name], { encoding: "utf8" }).trim();
  return { files: join(dist, "files"), field };
}

async function equipment(t) {
  const { near, far } = await ptyPair(t);
  await pymodbus(t, "rtu", far, {
    1: { holding: { 0: [">f", 230.1], 2: [">Q", "18446744073709551615"], 6: [">H", 700] } },
  });
  const station = new Station(loopbackStation(1001, "Unit"), { clock: systemClock });
  t.teardown(() => station.close());
  new SimulatedController(station, systemClock).add("Temp", { object: "analogInput:1", value: 71.5 });
  await station.layer.open();
  const timing = { interval: "2s", timeout: "10s" };
  const points = {
    Volts: { address: 0, type: "float32" },
    Total: { address: 2, type: "uint64" },
    Set: { address: 6, writable: true },
  };
  return {
    serial: { line: { path: near, baud: 19200 } },
    bacnet: { lan: { address: "127.0.0.1/32:0" } },
    devices: {
      meter: { driver: "modbus", serial: "line", ...timing, points },
      unit: {
        driver: "bacnet",
        address: `127.0.0.1:${station.layer.port}`,
        ...timing,
        points: { Temp: { object: "analogInput:1" } },
      },
    },
  };
}

t.test(
  "the armhf package polls, holds, forwards and serves, and this machine's binary reads its home",
  options,
  async (t) => {
    const { files, field } = unpackedPackage(t);
    t.equal(field("Architecture"), "armhf");
    t.ok(field("Depends").startsWith(DEPENDS));
    for (const path of ["lib/systemd/system/plenum.service", "usr/share/plenum/boards/beaglebone-black"])
      t.ok(existsSync(join(files, path)), path);
    const port = await freePort();
    const site = {
      ...(await equipment(t)),
      timezone: "America/Chicago",
      vip: {},
      http: { listen: `127.0.0.1:${port}` },
      historian: { commit_interval: "1s" },
      forward: { copy: { type: "sqlite", path: "copy.db" } },
      agents: { adder: { use: "./adder.ts" } },
    };
    const plenum = installation(t, site, { "adder.ts": AGENT });
    // Commands take seconds under qemu, so most are this machine's. They reach the same gateway.
    const emulated = { ...plenum.env, PATH: emulatedPath(t, armhfSystem(t, DEPENDS)) };
    const program = join(files, "usr/bin/plenum");
    plenum.use(BUILDS.bun);
    await addUser(plenum, "admin", "admin");
    const gateway = launch(t, program, ["run"], { cwd: plenum.folder, env: emulated });
    await gateway.says(/is running/);
    const { serverkey } = await eventually("both devices have been read twice", async () => {
      const { devices, vip } = await plenum.json("status");
      return devices.filter(({ polls, failed_polls }) => polls - failed_polls >= 2).length === 2 && vip;
    });

    const peer = zmqPeer(t, { address: `ipc://@${plenum.home}/run/vip.socket`, serverkey, keys: pairOf() });
    const onTheWire = () => peer.call("platform.driver", "get_point", ["meter", "Set"]);
    await plenum.output("set", "meter/Set", 650, "--for", "1h");
    t.equal(await onTheWire(), 650);
    await plenum.output("release", "--all");
    t.equal(await onTheWire(), 700);
    t.equal(await plenum.json("rpc", "adder", "after", "9007199254740993"), 9007199254740994n);

    const url = `http://127.0.0.1:${port}`;
    const [, script] = /src="([^"]+\.js)"/.exec(await (await fetch(url)).text());
    t.match(await (await fetch(new URL(script, url))).text(), "Overview");
    t.same([await loginStatus(url, "admin", "not the password"), await loginStatus(url, "admin")], [401, 200]);

    await plenum.output("rpc", "platform.historian", "seal");
    await eventually("all is forwarded", async () => (await plenum.json("status")).destinations[0].backlog === 0);
    t.equal(await gateway.stop("SIGTERM"), 0);
    t.notMatch(gateway.stderr, /Uncaught|blocking/);
    using copy = new Sqlite(join(plenum.folder, "copy.db"));
    t.same(
      copy.all(
        "SELECT DISTINCT value_string AS value FROM data JOIN topics USING (topic_id) WHERE topic_name LIKE '%/T%' ORDER BY 1",
      ),
      [{ value: "18446744073709551615" }, { value: "71.5" }],
    );
    const exported = execFileSync(program, ["export"], { env: emulated, encoding: "utf8" });
    for (const line of ["meter/Total,18446744073709551615\n", "meter/Volts,230.1\n", "unit/Temp,71.5\n"])
      t.match(exported, line);
    t.equal(await plenum.output("export"), exported, "the same bytes");
  },
);

t.test("the host's own tests pass there", options, async (t) => {
  const all = join(
    scratch(t, {
      "all.ts": HOST_TESTS.map((name) => `import "${import.meta.dir}/../host/${name}.test.ts";`).join("\n"),
    }),
    "all.ts",
  );
  const program = await buildHostTest(all, join(scratch(t), "tests"), "armhf");
  const env = { ...process.env, PATH: emulatedPath(t, armhfSystem(t, DEPENDS)), PLENUM_BUILT_ON: process.arch };
  const tests = launch(t, program, [], { env });
  const status = await tests.exited;
  t.equal(status, 0, status === 0 ? "they pass" : tests.stdout + tests.stderr);
  t.ok(tests.stdout.match(/^ok \d+ - (?!.*# SKIP)/gm).length >= 2 * HOST_TESTS.length);
});
