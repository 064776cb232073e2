import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { fromJson } from "../../src/common/json.ts";
import { AGENT, CHART, JOURNALED, NOTE, PASSWORD, SEALED, SITE } from "../formats/contents.ts";
import { installation } from "../support/binary.ts";
import { destination } from "../support/deliveries.ts";
import { eventually } from "../support/scratch.ts";

const FORMATS = join(import.meta.dir, "../formats");
const expected = [...SEALED, ...JOURNALED]
  .toSorted((a, b) => a.time.localeCompare(b.time))
  .flatMap(({ time, values }) =>
    Object.entries(values).map(([name, value]) => ({ timestamp: time, topic: `old/unit/${name}`, value })),
  );
const inOrder = (rows) => rows.toSorted((a, b) => (a.timestamp + a.topic).localeCompare(b.timestamp + b.topic));

function fromHome(t, format) {
  const plenum = installation(t, SITE, { "notes.ts": AGENT });
  cpSync(join(FORMATS, format), plenum.home, { recursive: true });
  return plenum;
}

async function fromBackup(t, format) {
  const plenum = installation(t);
  await plenum.output("restore", join(FORMATS, `${format}.backup`));
  return plenum;
}

const CASES = readdirSync(FORMATS)
  .filter((name) => /^\d+$/.test(name))
  .flatMap((format) => [
    [format, "home", fromHome],
    [format, "backup", fromBackup],
  ]);

for (const [format, kind, install] of CASES) {
  t.test(`a ${kind} of format ${format} opens whole`, async (t) => {
    const made = JSON.parse(readFileSync(join(FORMATS, format, "made.json"), "utf8"));
    const plenum = await install(t, format);
    const oldReadings = async () =>
      inOrder(
        (await plenum.output("export", "--topic", "old/*", "--format", "ndjson")).trim().split("\n").map(fromJson),
      );
    t.strictSame(await oldReadings(), inOrder(expected), "with no gateway running");
    t.equal((await plenum.exported()).length, made.readings);

    const gateway = await plenum.run();
    const [, url] = await gateway.says(/Serving (\S+)\./);
    const call = (...args) => plenum.json("rpc", ...args);
    t.match(await call("platform.historian", "get_topics_metadata", "old/unit/Tenths"), {
      "old/unit/Tenths": { units: "degC" },
    });
    t.equal((await destination(plenum, ({ state, backlog }) => state === "ok" && backlog === 0)).delivered, 0);
    t.strictSame(await call("notes", "get"), NOTE);
    t.equal((await plenum.output("serverkey")).trim(), made.publicKey);
    t.match(await call("platform.actuator", "schedule"), [{ id: "far-off", priority: "HIGH" }]);
    t.match(await plenum.output("holds", "--kept"), /unit\/Kept +72/);
    await plenum.output("release", "--all");
    await eventually("the old hold's release is on record", async () =>
      /release[^\n]*unit\/Held/.test(await plenum.output("export", "--topic", "record/audit")),
    );

    const charts = await fetch(`${url}/api/v1/charts`, { headers: { Authorization: `Bearer ${made.token}` } });
    t.match(await charts.json(), [CHART]);
    const body = JSON.stringify({ name: "admin", password: PASSWORD });
    const headers = { "Content-Type": "application/json", "X-Requested-With": "test" };
    t.equal((await fetch(`${url}/api/v1/session`, { method: "POST", headers, body })).status, 200);

    await call("platform.historian", "seal");
    await gateway.stop();
    t.strictSame(await oldReadings(), inOrder(expected), "and after this build has written to it");
  });
}
