import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { installation } from "../support/binary.ts";

const SITE = `name: shop
devices:
  d: { driver: modbus, host: 127.0.0.1, port: 1, registry: lists/d.csv }
forward:
  hq: { type: postgres, url: "postgres://u@127.0.0.1:1/d", password: { file: hq.secret } }
agents:
  mine: { use: ./mine.ts }
http: { listen: "127.0.0.1:0", tls: true }
`;
const CARD = {
  "boot/plenum/site.yaml.txt": Buffer.from(`\ufeff${SITE.replaceAll("\n", "\r\n")}`, "utf16le"),
  "boot/plenum/lists/d.csv": "name,address\nP,1\n",
  "boot/plenum/hq.secret": "hunter2",
  "boot/plenum/mine.ts":
    'import { defineAgent } from "plenum"; import { name } from "./lib/name"; export default defineAgent({ name, start() {} });',
  "boot/plenum/lib/name.ts": 'export const name = "mine";',
  "boot/plenum/holiday.jpg": "",
};

function board(t, files = CARD) {
  const plenum = installation(t, undefined, { ...files, "etc/site.yaml": "name: before\n" });
  return {
    plenum,
    boot: () => plenum.plenum("provision", "--boot", "boot", "-c", "etc/site.yaml"),
    read: (path) => readFileSync(join(plenum.folder, path), "utf8"),
  };
}

t.test("a site on the card is adopted with all that it names, once, and the result is written beside it", async (t) => {
  const { plenum, boot, read } = board(t);
  t.equal((await boot()).status, 0);
  const result = read("boot/plenum/site-result.txt");
  t.match(result, /^ADOPTED as etc\/site.yaml: shop, with 1 device and 1 destination.\r\n/);
  t.same(
    [read("etc/site.yaml.bak"), read("etc/hq.secret"), existsSync(join(plenum.folder, "etc/holiday.jpg"))],
    ["name: before\n", "hunter2", false],
  );
  const gateway = await plenum.run("-c", "etc/site.yaml");
  await gateway.says(/Serving/);
  t.match(result, (await plenum.json("status")).http.fingerprint);

  plenum.write({ "etc/site.yaml": "name: edited on site\n" });
  rmSync(join(plenum.folder, "boot/plenum/hq.secret"));
  t.match(await boot(), { status: 0, stdout: /at an earlier boot/ });
  t.equal(read("etc/site.yaml"), "name: edited on site\n");
  plenum.write({ "boot/plenum/lists/d.csv": "name,address\nP,2\n" });
  await boot();
  t.same(
    [read("etc/lists/d.csv"), read("etc/site.yaml.bak2"), read("etc/hq.secret")],
    ["name,address\nP,2\n", "name: edited on site\n", "hunter2"],
  );
});

t.test("a bad one is refused with its lines, and changes nothing", async (t) => {
  const { boot, read } = board(t, { "boot/site.yaml": "devices:\n  d: { driver: fake, intervall: 1 }\n" });
  t.equal((await boot()).status, 1);
  t.match(read("boot/site-result.txt"), /^REFUSED.*\nsite.yaml:2:\d+ +unknown key "intervall"/s);
  t.equal(read("etc/site.yaml"), "name: before\n");
});

t.test("two copies of one card make different keys", async (t) => {
  const fingerprints = [];
  for (const { boot } of [board(t), board(t)]) fingerprints.push(/fingerprint (\w{64})/.exec((await boot()).stdout)[1]);
  t.not(...fingerprints);
});

t.test("a card that is half copied replaces nothing, and one with no site says so", async (t) => {
  const { plenum, boot, read } = board(t);
  await boot();
  plenum.write({ "boot/plenum/hq.secret": "" });
  t.match(await boot(), { status: 1, stdout: /hq.secret is empty/ });
  plenum.write({ "boot/plenum/site.yaml.txt": "name: shop\n" });
  t.match(await boot(), { status: 1, stdout: /has no devices/ });
  t.equal(read("etc/hq.secret"), "hunter2");
  rmSync(join(plenum.folder, "boot/plenum/site.yaml.txt"));
  await boot();
  t.match(read("boot/plenum/site-result.txt"), /^NOT FOUND/);
});
