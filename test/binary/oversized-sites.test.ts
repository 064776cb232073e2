// A gateway that is told it has 256 MB may take 175 MiB, and so a site that is quick to read can be too large for it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { State } from "../../src/store/state.ts";
import { installation } from "../support/binary.ts";
import { fleet } from "../support/fleet.ts";
import { PULSE } from "../support/large-sites.ts";

const lines = (count, lineAt) => Array.from({ length: count }, (_, at) => `${lineAt(at)}\n`).join("");
const FILES = { "r.csv": `name,value\n${lines(2000, (at) => `P${at},1`)}` };
const devices = (count) => lines(count, (at) => `  d${at}: { driver: fake, interval: 1h, registry: r.csv }`);
const TOO_MANY = devices(110);
const REFUSAL =
  /does not fit in memory: it needs more than the 175 MiB that the gateway may take of this machine's 256 MiB/;

function smallMachine(t, site) {
  const plenum = installation(t, site, FILES);
  plenum.env.PLENUM_MEMORY = "256MB";
  return plenum;
}
const pathsIn = async (plenum) => (await plenum.json("status")).devices.map(({ path }) => path);
const siteOf = ({ folder }) => readFileSync(join(folder, "site.yaml"), "utf8");

t.test("check warns of a site that does not fit this machine, and not of one that does", async (t) => {
  const plenum = smallMachine(t, PULSE + TOO_MANY);
  t.match(await plenum.plenum("check"), {
    status: 0,
    stderr: /warning: the site does not fit in memory: it needs about \d+ MiB/,
  });
  const { memory } = await plenum.json("check");
  t.equal(memory.allowed_bytes, 175 * 2 ** 20);
  t.ok(memory.needed_bytes > memory.allowed_bytes);
  plenum.env.PLENUM_MEMORY = "512MB";
  t.same((await plenum.json("check")).problems, []);
});

t.test("an edit or a reload that would not fit is refused, and a restart runs the last good site", async (t) => {
  const site = `http: { listen: "127.0.0.1:0" }\n${PULSE}`;
  const plenum = smallMachine(t, site);
  const headers = {
    Authorization: `Bearer ${(await plenum.output("token", "create", "a", "--role", "admin")).trim()}`,
  };
  const gateway = await plenum.run();
  const [, url] = await gateway.says(/Serving (\S+)\./);
  const { version } = await (await fetch(`${url}/api/v1/config`, { headers })).json();
  const body = Buffer.from(JSON.stringify({ base: version, files: { "site.yaml": site + TOO_MANY } }));
  const verdict = await (await fetch(`${url}/api/v1/config`, { method: "PUT", headers, body })).json();
  t.match(verdict, { ok: false, problems: [{ severity: "error", message: REFUSAL }] });
  t.equal(siteOf(plenum), site);

  plenum.writeSite(site + TOO_MANY);
  t.match(await plenum.plenum("reload"), { status: 1, stderr: REFUSAL });
  const { polls } = await plenum.json("status", "pulse");
  await plenum.device("pulse", (now) => now.polls > polls);
  t.same(await pathsIn(plenum), ["pulse"]);
  await gateway.stop();
  await plenum.run();
  t.same(await pathsIn(plenum), ["pulse"]);
  t.match((await plenum.plenum("status")).stdout, /last good one is running: .*does not fit in memory/);
});

t.test("with no smaller site to go back to, one that is too large starts, and can shrink but not grow", async (t) => {
  const plenum = smallMachine(t, PULSE + TOO_MANY);
  await (await plenum.run()).stop();
  t.match((await plenum.run()).stderr, /does not fit in memory: it needs about/);
  plenum.writeSite(PULSE + devices(111));
  t.match(await plenum.plenum("reload"), { status: 1, stderr: REFUSAL });
  plenum.writeSite(PULSE + devices(109));
  t.same((await plenum.json("reload")).changes, ["device d109 removed"]);
});

t.test("a last good site that the first release kept, with no compression, still starts", async (t) => {
  const plenum = installation(t, PULSE);
  await (await plenum.run()).stop();
  const [file, state] = [join(plenum.folder, "site.yaml"), new State(join(plenum.home, "state.db"))];
  state.set("gateway", "last-good-site", { file, files: { [file]: btoa(PULSE.replace("pulse", "old")) } });
  state.close();
  plenum.writeSite("devices: [");
  await plenum.run();
  t.same(await pathsIn(plenum), ["old"]);
});

t.test("a rollout patches a long site file, and fails where the site or the patching would not fit", async (t) => {
  const central = await fleet(t);
  const shop = await central.member("shop", { files: FILES });
  async function restart(memory, remarks) {
    await shop.process.stop();
    shop.env.PLENUM_MEMORY = memory;
    shop.writeSite(
      siteOf(shop).replace(/^#.*\n/gm, "") + lines(remarks, (at) => `# Remark ${at}, with a "é" and a 😀`),
    );
    shop.process = await shop.run();
    await central.until("shop", ({ state }) => state !== "offline");
  }
  async function rollOut(patch, ...states) {
    await central.api("POST", "fleet/rollouts", { label: "shops", patch, watch: "1s" });
    return (await central.rollout(...states)).targets[0].detail;
  }
  await restart("512MB", 10_000);
  const before = siteOf(shop);
  await rollOut("read_only: true", "done", "shop done");
  t.equal(siteOf(shop).replace("read_only: true\n", ""), before);
  t.match(siteOf(shop), "read_only: true\n");

  await restart("256MB", 0);
  t.match(await rollOut(`devices:\n${TOO_MANY}`, "failed", "shop failed"), REFUSAL);
  await restart("256MB", 45_000);
  t.match(await rollOut("read_only: false", "failed", "shop failed"), /Patching a site file of this size does not fit/);
  t.same(await pathsIn(shop), ["rtu"]);
});
