import { execFileSync } from "node:child_process";
import { readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import t from "tap";
import { DAY, MINUTE } from "../../src/common/duration.ts";
import { toJson } from "../../src/common/json.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import {
  ARCHIVE,
  CENTRAL_SITE,
  EQUIPMENT,
  KEPT,
  LONG_HOLDS,
  MADE,
  NOTE,
  PASSWORD,
  SHORT_HOLDS,
  siteWith,
  surroundings,
} from "../release/home.ts";
import { agentRow } from "../support/agents.ts";
import { installation } from "../support/binary.ts";
import { destination, exportedLines } from "../support/deliveries.ts";
import { eventually } from "../support/scratch.ts";

const { invitation, tokens, heldAt } = JSON.parse(readFileSync(MADE, "utf8"));
const SITE = siteWith(invitation);

/** `name` is "gateway" or "central". */
function releasedHome(t, name, site) {
  const plenum = installation(t, site);
  execFileSync("tar", ["-xzf", ARCHIVE, "--no-same-owner", "-C", plenum.folder]);
  renameSync(join(plenum.folder, name), plenum.home);
  return { ...plenum, readings: readFileSync(join(plenum.folder, "readings.txt"), "utf8").split("\n") };
}

const valuesHeld = async (plenum, ...flags) =>
  Object.fromEntries((await plenum.json("holds", ...flags)).map(({ topic, value }) => [topic, value]));

const SITES = {
  "with its site file": SITE,
  "when its devices are no longer in the site file": { ...SITE, devices: {}, bacnet: {} },
};

for (const [when, site] of Object.entries(SITES))
  t.test(`the holds in a killed home of the release are released at their own places, ${when}`, async (t) => {
    const { equipment, switchOn } = await surroundings(t);
    const plenum = releasedHome(t, "gateway", site);
    const gateway = await plenum.run();
    t.strictSame(await valuesHeld(plenum), { ...SHORT_HOLDS, ...LONG_HOLDS }, "all are listed until they are released");

    await switchOn(EQUIPMENT.held);
    await eventually("the short holds have ended by themselves", async () => {
      const held = await valuesHeld(plenum);
      return Object.keys(SHORT_HOLDS).every((topic) => !(topic in held));
    });
    // The long holds end by themselves too if their points are gone, or if this machine's clock is outside their 366 days.
    if (site === SITE && Date.now() > heldAt + MINUTE && Date.now() < heldAt + 365 * DAY) {
      t.strictSame(await valuesHeld(plenum), LONG_HOLDS);
      t.strictSame(equipment(), EQUIPMENT.shortHoldsReleased);
    }
    await plenum.output("release", "--all");
    await eventually("no hold is left", async () => isDeepStrictEqual(await valuesHeld(plenum, "--kept"), KEPT));
    t.strictSame(equipment(), EQUIPMENT.holdsReleased);

    await gateway.stop("SIGKILL");
    await plenum.run();
    t.strictSame(
      await valuesHeld(plenum, "--kept"),
      KEPT,
      "what was released stays released, and the kept value stays",
    );
    await plenum.output("release", "rtu/Heat");
    t.strictSame(equipment(), EQUIPMENT.keptReleased);
  });

t.test(
  "the backlog, users, tokens, agent and fleet membership in a killed home of the release are taken over",
  async (t) => {
    const { cloud, switchOn } = await surroundings(t);
    await switchOn(EQUIPMENT.held);
    const [plenum, central] = [releasedHome(t, "gateway", SITE), releasedHome(t, "central", CENTRAL_SITE)];
    const missingFrom = (lines) => [...new Set(plenum.readings).difference(new Set(lines))];
    cloud.isUp = true;
    await central.run();
    const gateway = await plenum.run();
    const [, url] = await gateway.says(/Serving (\S+)\./);

    await destination(plenum, ({ state, delivered }) => state === "ok" && delivered >= plenum.readings.length);
    t.strictSame(missingFrom(cloud.readings.map(({ time, topic, value }) => `${time} ${topic} ${toJson(value)}`)), []);

    const post = (path, body, headers) =>
      fetch(`${url}/api/v1/${path}`, {
        method: "POST",
        body: toJson(body),
        headers: { "Content-Type": "application/json", "X-Requested-With": "test", ...headers },
      });
    for (const [name, status] of Object.entries({ admin: 200, reader: 403 })) {
      const login = await post("session", { name, password: PASSWORD });
      t.equal(login.status, 200);
      const headers = { Cookie: login.headers.get("Set-Cookie").split(";")[0], "X-Requested-With": "test" };
      t.equal((await fetch(`${url}/api/v1/users`, { headers })).status, status, `the ${name} has its role`);
    }
    t.equal((await post("session", { name: "admin", password: "not the password" })).status, 401);
    const statuses = {};
    for (const [role, token] of Object.entries(tokens)) {
      const headers = { Authorization: `Bearer ${token}` };
      const chart = { title: role, topics: ["rtu/Cool"], type: "line", span_ms: DAY, refresh_ms: MINUTE };
      const replies = [
        await fetch(`${url}/api/v1/status`, { headers }),
        await post("charts", chart, headers),
        await fetch(`${url}/api/v1/users`, { headers }),
        await post("rpc", { peer: "platform.historian", method: "insert", args: [[]] }, headers),
      ];
      statuses[role] = replies.map(({ status }) => status);
    }
    t.strictSame(statuses, { reader: [200, 403, 403, 200], writer: [200, 200, 403, 200], admin: [200, 200, 200, 200] });

    t.match(await agentRow(plenum, "kept"), { identity: "notes" });
    t.strictSame(await plenum.json("rpc", "notes", "get"), ["released", NOTE]);

    await eventually(
      "Central has accepted the gateway",
      async () => (await plenum.json("status")).central.state === "ok",
    );
    await eventually(
      "Central has heard from it",
      async () => (await central.json("central", "list"))[0].state !== "offline",
    );
    t.match(await central.json("central", "list"), { length: 1, 0: { name: "shop", labels: ["north"] } });

    await plenum.output("rpc", "platform.historian", "seal");
    await gateway.stop();
    t.strictSame(missingFrom(await exportedLines(plenum)), []);
  },
);

t.test("commands leave a home in the release's format, since the release may still be running in it", async (t) => {
  const plenum = releasedHome(t, "gateway", SITE);
  const names = async () => (await plenum.json("token", "list")).map(({ name }) => name);
  const before = await names();
  await plenum.output("token", "create", "zz");
  await plenum.output("token", "revoke", before[0]);
  for (const command of [["user", "list"], ["export"], ["backup", "copy"]]) await plenum.output(...command);
  t.same(await names(), [...before.slice(1), "zz"]);
  for (const name of ["state.db", "history.db"]) {
    using database = new Sqlite(join(plenum.home, name), { readonly: true });
    t.equal(database.pragma("user_version"), 1, name);
  }
});
