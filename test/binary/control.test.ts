import { execFileSync } from "node:child_process";
import { join } from "node:path";
import t from "tap";
import { Sqlite } from "../../src/host/sqlite.ts";
import { serveModbus } from "../../src/sim/modbus-server.ts";
import { SimulatedUnit } from "../../src/sim/modbus-unit.ts";
import { installation } from "../support/binary.ts";
import { destination } from "../support/deliveries.ts";
import { pymodbus } from "../support/modbus-peers.ts";
import { needs, PYMODBUS } from "../support/needs.ts";
import { eventually, freePort } from "../support/scratch.ts";

const siteAt = (port, points) => ({
  devices: { d: { driver: "modbus", host: "127.0.0.1", port, interval: "1h", timeout: "30s", points } },
});

t.test(
  "set, holds and release move a pymodbus register, as mbpoll sees, and the audit trail is forwarded",
  needs(...PYMODBUS, "mbpoll"),
  async (t) => {
    const port = await freePort();
    await pymodbus(t, "tcp", port, { 1: { holding: { 10: [">f", 44, "swap"] } } });
    const seen = () =>
      Number(
        /\]:\s+(\S+)/.exec(
          execFileSync(
            "mbpoll",
            ["-0", "-1", "-o", "10", "-p", String(port), "-t", "4:float", "-r", "10", "127.0.0.1"],
            {
              encoding: "utf8",
            },
          ),
        )[1],
      );
    const site = siteAt(port, {
      SetPoint: { address: 10, type: "float32", order: "CDAB", writable: true, min: -10, max: 55 },
    });
    const plenum = installation(t, { ...site, forward: { copy: { type: "sqlite", path: "copy.db" } } });
    let gateway = await plenum.run();
    t.equal((await plenum.plenum("set", "d/SetPoint", 50)).status, 2);
    t.match(await plenum.plenum("set", "d/SetPoint", 56, "--for", "1m"), { status: 1, stderr: /max of 55/ });

    t.equal(await plenum.output("set", "d/SetPoint", -2.5, "--for", "1h"), "-2.5\n");
    await gateway.stop("SIGTERM");
    gateway = await plenum.run();
    t.match(await plenum.output("holds"), /d\/SetPoint +-2.5 +control.connection +held +59m/);
    t.equal(seen(), -2.5);
    t.equal(await plenum.output("release", "--all"), "d/SetPoint released\n");
    t.equal(seen(), 44);

    await plenum.output("set", "d/SetPoint", 21.5, "--keep");
    await plenum.output("set", "d/SetPoint", 30, "--for", "1s");
    await eventually("the hold has ended", async () => (await plenum.json("holds")).length === 0);
    t.equal(seen(), 21.5);
    await eventually("all is audited", async () => (await plenum.json("query", "record/audit")).values.length >= 6);
    await plenum.output("rpc", "platform.historian", "flush");
    await destination(plenum, ({ backlog }) => backlog === 0);
    await gateway.stop("SIGTERM");
    const copy = new Sqlite(join(plenum.folder, "copy.db"));
    const records = copy
      .all("SELECT value_string FROM data JOIN topics USING (topic_id) WHERE topic_name = 'record/audit' ORDER BY ts")
      .map((row) => JSON.parse(row.value_string));
    copy.close();
    t.same(
      records.map(({ action, from, to, result }) => [action, from, to, result.split(":")[0]]),
      [
        ["hold", null, 56, "ValueError"],
        ["hold", 44, -2.5, "ok"],
        ["release", -2.5, 44, "ok"],
        ["set", 44, 21.5, "ok"],
        ["hold", 21.5, 30, "ok"],
        ["release", 30, 21.5, "ok"],
      ],
    );
  },
);

// The requests of one hold, in order: a look, the write, the reading back; and of its release: the same three again.
const STEPS = {
  "before the journal": [0, false],
  "after the journal, with the write not yet made": [1, false],
  "after the write, before its acknowledgement": [1, true],
  "while reading back": [2, true],
  "with the release not yet made": ["release", false],
  "after the release, before its acknowledgement": ["release", true],
};

for (const [step, [at, isCarriedOut]] of Object.entries(STEPS)) {
  t.test(`killed ${step}, the device ends at its right value`, async (t) => {
    const unit = new SimulatedUnit().setWords("holding", 0, [720, 35]);
    const { port, close } = await serveModbus(new Map([[1, unit]]));
    t.teardown(close);
    const plenum = installation(
      t,
      siteAt(port, { SetPoint: { address: 0, writable: true }, Damper: { address: 1, writable: true, default: 20 } }),
    );
    const gateway = await plenum.run();
    await plenum.device("d");

    const answer = unit.answer.bind(unit);
    const point = at === 0 || (at === 1 && !isCarriedOut) ? "Damper" : "SetPoint";
    let count = 0;
    unit.answer = (request) => {
      const isRelease = request[0] === 16 && request.readUInt16BE(6) === 720;
      if (count++ !== at && !(at === "release" && isRelease)) return answer(request);
      gateway.signal("SIGKILL");
      unit.answer = answer;
      // The process must be dead before any reply can reach it.
      Bun.sleepSync(50);
      return isCarriedOut ? answer(request) : Buffer.of(0x80 | request[0], 4);
    };
    await plenum.plenum("set", `d/${point}`, 600, "--for", at === "release" ? "500ms" : "1h");
    t.equal(await gateway.exited, "SIGKILL");
    const wasLeftChanged = unit.tables.holding.get(0) === 600;
    t.equal(wasLeftChanged, at === "release" ? !isCarriedOut : isCarriedOut);

    await plenum.run();
    await eventually("nothing is held", async () => (await plenum.json("holds", "--kept")).length === 0);
    t.same([...unit.tables.holding.values()], [720, 35], "and a point that was never written does not get its default");
  });
}

t.test(
  "an agent's hold is released when the gateway stops it, and it cannot write through the driver or a proxy",
  async (t) => {
    const unit = new SimulatedUnit().setWords("holding", 0, [720]);
    const { port, close } = await serveModbus(new Map([[1, unit]]));
    t.teardown(close);
    const code = `import { defineAgent } from "plenum";
export default defineAgent({ name: "a", start({ rpc }) { rpc.export("call", (...args) => rpc.call(...args)); } });`;
    const site = {
      ...siteAt(port, { P: { address: 0, writable: true } }),
      bacnet: { lan: { address: "127.0.0.1/32:0" } },
      agents: { a: { use: "./a.ts" } },
    };
    const plenum = installation(t, site, { "a.ts": code });
    const gateway = await plenum.run();
    t.match(await plenum.plenum("rpc", "a", "call", "platform.driver", "set_point", "d", "P", 1), {
      status: 1,
      stderr: /^LockError/,
    });
    t.match(
      await plenum.plenum(
        "rpc",
        "a",
        "call",
        "platform.bacnet_proxy",
        "write_property",
        '"127.0.0.1:9"',
        1,
        "analogValue",
        1,
        "presentValue",
      ),
      { status: 1, stderr: /^LockError/ },
    );
    await plenum.output("rpc", "a", "call", "platform.actuator", "hold", "d/P", 600, 3600);
    t.match(await plenum.plenum("set", "d/P", 5, "--keep"), { status: 1, stderr: /a has it for another 59m/ });
    await gateway.stop("SIGTERM");
    t.equal(unit.tables.holding.get(0), 720);
  },
);
