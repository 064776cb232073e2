import { chmodSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { installation } from "../support/binary.ts";
import { destination } from "../support/deliveries.ts";
import { eventually } from "../support/scratch.ts";

const SITE = `http: { listen: "127.0.0.1:0" }
historian: { commit_interval: 100ms }
devices:
  a: { driver: fake, interval: 100ms, points: { Temp: { value: 1 } } }
  ups:
    driver: custom
    use: ./driver.ts
    interval: 100ms
    options:
      auth_password: HUSH-one
      access_token: "HUSH two/2"
      community: HUSH-three
      unlock: { codes: [HUSH-four] }
    points: { Load: { units: percent } }
forward:
  out: { type: custom, use: ./destination.ts, options: { hook: "https://example.com/HUSH-five/hook" } }
agents:
  loose: { use: ./loose.ts, phrase: HUSH-six }
  typed: { use: ./typed.ts, limit: 78, pin: HUSH-seven }
`;
/** Each is as careless with its settings as it can be. */
const FILES = {
  "driver.ts": `import { defineDriver } from "plenum";
export default defineDriver((options) => {
  const { auth_password, access_token, community, unlock } = options;
  throw new Error(["refused", auth_password, encodeURIComponent(access_token), community, unlock.codes].join(" "));
});`,
  "destination.ts": `import { defineDestination } from "plenum";
export default defineDestination(({ hook }) => { throw new Error("no answer from " + hook); });`,
  "loose.ts": `import { defineAgent, z } from "plenum";
export default defineAgent({ name: "loose", config: z.looseObject({}), start({ config, health }) { health.alert("a", "bad " + config.phrase); } });`,
  "typed.ts": `import { defineAgent, secret, z } from "plenum";
export default defineAgent({ name: "typed", config: z.object({ limit: z.number(), pin: secret }), start({ config, log }) {
  log.info("unlocking with " + config.pin);
  setTimeout(() => { throw new Error("stray " + config.pin); });
} });`,
  "bin/journalctl": '#!/bin/sh\ncat "$HOME/journal"\n',
};

t.test("a support file holds no option of a custom driver, destination or agent, in any of its parts", async (t) => {
  const plenum = installation(t, SITE, FILES);
  chmodSync(join(plenum.folder, "bin/journalctl"), 0o755);
  plenum.env.PATH = `${plenum.folder}/bin:${plenum.env.PATH}`;
  const gateway = await plenum.run();
  await plenum.device("ups", ({ state }) => state === "failing");
  await destination(plenum, ({ state }) => state === "failing");
  // The journal also has lines from before an upgrade, which nothing masked.
  plenum.write({ journal: `${gateway.stderr}older: tcp://h:1?secretkey=HUSH-old\nolder: refused HUSH-one\n` });
  const bundleFor = async (text, name) => {
    plenum.writeSite(text);
    await plenum.plenum("doctor", "--bundle", `${name}.json`);
    const bundle = readFileSync(join(plenum.folder, `${name}.json`), "utf8");
    t.same(bundle.match(/.*HUSH.*/g), null, name);
    return JSON.parse(bundle);
  };
  const { site, status, log } = await bundleFor(SITE, "as it runs");
  t.same(site.devices.ups, {
    driver: "custom",
    use: "./driver.ts",
    interval: "100ms",
    options: { auth_password: "***", access_token: "***", community: "***", unlock: { codes: ["***"] } },
    points: { Load: { units: "percent" } },
  });
  t.match(status.devices[1].last_error, "refused *** *** *** ***");
  t.match(log.at(-1), "older: refused ***");
  await bundleFor(SITE.replaceAll("HUSH", "HUSHED"), "with new secrets that the gateway has not read");
  await bundleFor("name: emptied\n", "with the devices removed");
  await bundleFor(SITE.replace("    options:", "    optoins:"), "with a misspelt key");
  await bundleFor(SITE.replace("      community", "    community"), "with an option outside options");
  await bundleFor(SITE.replace("community: ", "community:"), "with no space after a colon");
  await bundleFor(SITE.replace("      community", "\tcommunity"), "with YAML that does not parse");
  await bundleFor(`${SITE}central: { token: {HUSH-braces} }\n`, "with a secret in braces");

  for (const slip of ["central: HUSH-slip", "  more: { use: ./typed.ts, limit: HUSH-slip, pin: x }"]) {
    plenum.writeSite(`${SITE}${slip}\n`);
    t.match(await plenum.plenum("reload"), { status: 1 });
    plenum.write({ journal: `${gateway.stderr}no answer from /HUSH-five/hook\n` });
    t.match(JSON.stringify(await bundleFor(SITE, "after a slip that is undone")), "site file is refused");
    rmSync(join(plenum.folder, "after a slip that is undone.json"));
  }
});

t.test("a reader of the status sees no secret that a driver or an agent has put in an error", async (t) => {
  const plenum = installation(t, SITE.replace("phrase:", "password:"), {
    ...FILES,
    "loose.ts": FILES["loose.ts"].replace("phrase", "password"),
  });
  await plenum.run();
  const { last_error } = await plenum.device("ups", ({ state }) => state === "failing");
  t.match(last_error, "refused *** *** ***");
  const status = await plenum.output("status", "--json");
  t.match(status, "bad ***");
  t.same(`${status}${await plenum.output("status", "ups", "--json")}`.match(/.{0,40}HUSH(?!-(four|five))/g), null);
});

t.test("the console hides what no schema describes, and an edit keeps it", async (t) => {
  const plenum = installation(t, SITE, FILES);
  const headers = {
    Authorization: `Bearer ${(await plenum.output("token", "create", "a", "--role", "admin")).trim()}`,
  };
  const [, url] = await (await plenum.run()).says(/Serving (\S+)\./);
  const api = async (method, path, body) =>
    (await fetch(`${url}/api/v1/${path}`, { method, headers, body: body && Buffer.from(JSON.stringify(body)) })).json();
  async function edit(from, to) {
    const { version, files } = await api("GET", "config");
    t.notMatch(files[0].text, /HUSH/);
    t.match(files[0].text, /use: .\/typed.ts, limit: \d+, pin: \(hidden \d\)/);
    return api("PUT", "config", { base: version, files: { "site.yaml": files[0].text.replace(from, to) } });
  }
  const onDisk = () => readFileSync(join(plenum.folder, "site.yaml"), "utf8");
  t.has(await edit("limit: 78", "limit: 79"), { ok: true });
  t.equal(onDisk(), SITE.replace("limit: 78", "limit: 79"));
  const [{ id }] = (await api("GET", "config")).revisions;
  t.notMatch((await api("GET", `config/revisions/${id}`))["site.yaml"], /HUSH/);
  t.match(await edit("units: percent", "units: (hidden 4)"), { error: { message: /only where a secret does/ } });
  t.has(await edit("community: (hidden 3)", "community: typed-over"), { ok: true });
  t.match(onDisk(), /HUSH two\/2"\n +community: typed-over\n/);

  const good = onDisk();
  plenum.writeSite(good.replace("      unlock", "\tunlock"));
  const { version, files } = await api("GET", "config");
  t.notMatch(files[0].text, /HUSH|typed-over/, "of a file that does not parse");
  const mended = { "site.yaml": files[0].text.replace("\t", "      ") };
  t.has(await api("PUT", "config", { base: version, files: mended }), { ok: true });
  t.equal(onDisk(), good);
});

t.test("the log has none of the site's secrets, nor a stock agent's key", async (t) => {
  const script = `echo "Connecting to $VOLTTRON_VIP_ADDR?publickey=$AGENT_PUBLICKEY&secretkey=$AGENT_SECRETKEY&serverkey=S"
echo "{'secretkey': 'HUSH-eight'}" >&2
echo "own key <$AGENT_SECRETKEY>, database <$DB>"
sleep 0.2
echo "giving up on tcp://127.0.0.1:1?secretkey=HUSH-nine"
exit 3`;
  const site = `${SITE}  stock: { exec: [sh, stock.sh], env: { DB: { file: db.secret } } }\n`;
  const plenum = installation(t, site, { ...FILES, "stock.sh": script, "db.secret": "HUSH-ten\n" });
  const gateway = await plenum.run();
  const alarm = await eventually(
    "it has failed",
    async () => /after saying: .*/.exec(await plenum.output("status"))?.[0],
  );
  t.match(alarm, "?secretkey=***");
  await gateway.says(/Uncaught: Error: stray/);
  await gateway.says(/ups.*refused/);
  for (const log of [gateway.stderr, await plenum.output("agent", "logs", "stock")]) {
    t.match(log, /publickey=[\w-]{43}&secretkey=\*\*\*&serverkey=S/);
    t.match(log, "own key <***>, database <***>");
    // An option that is not named like a secret may be an address, which whoever reads the log needs.
    t.same(log.match(/.*HUSH(?!-(four|five|six)).*/g), null);
  }
});
