import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import t from "tap";
import { fakeDevice, faultsIn, installation } from "../support/binary.ts";
import { eventually } from "../support/scratch.ts";

const SITE = { devices: { a: fakeDevice() } };
const alarmsOf = async (plenum) => faultsIn((await plenum.json("status")).agents);

t.test("the demo shows live values, says what to try, and leaves nothing behind after Ctrl-C", async (t) => {
  const plenum = installation(t);
  delete plenum.env.PLENUM_HOME;
  const demo = plenum.spawn(["demo"]);
  await demo.says(/ZoneTemp 7\d.*Voltage 2\d\d/s);
  const suggested = [...demo.stderr.matchAll(/^ {2}\S+ (.*?) +# /gm)].map(([, words]) => words.split(" "));
  t.ok(suggested.length >= 4);
  for (const words of suggested)
    t.match(await plenum.output(...words, ...(words[0] === "sub" ? ["--count", 1] : [])), /\d/, words.join(" "));
  const [, port] = await demo.says(/127.0.0.1:(\d+)/);
  t.equal(await demo.stop("SIGINT"), 0);
  await t.rejects(new Promise((resolve, reject) => connect(Number(port), "127.0.0.1", resolve).on("error", reject)), {
    code: "ECONNREFUSED",
  });
  t.same(
    readdirSync(plenum.folder, { recursive: true, withFileTypes: true }).filter((entry) => !entry.isDirectory()),
    [],
  );
});

t.test("init writes a site that passes check, and never overwrites one", async (t) => {
  const plenum = installation(t);
  delete plenum.env.PLENUM_HOME;
  await plenum.output("init");
  t.match(JSON.parse(readFileSync(join(plenum.folder, "site.schema.json"), "utf8")), {
    $schema: /json-schema.org/,
    properties: { devices: {} },
  });
  t.has(await plenum.json("check"), { ok: true, devices: {} });
  plenum.writeSite("mine");
  t.match(await plenum.plenum("init"), { status: 1, stderr: /already exists/ });
  await plenum.output("init", "--force");
  t.equal(readFileSync(join(plenum.folder, "site.yaml.bak"), "utf8"), "mine");
});

t.test("a bad site file exits with its problems and touches nothing", async (t) => {
  const plenum = installation(
    t,
    "devices:\n  a: { driver: modbus, intervall: 5 }\nforward: { copy: { type: sqlite, path: copy.db } }\n",
  );
  t.match(await plenum.plenum("run"), {
    status: 1,
    stdout: /^$/,
    stderr: /site.yaml:2:24 {2}unknown key "intervall".*3 errors/s,
  });
  t.same(readdirSync(plenum.folder), ["site.yaml"]);
  const { status, stdout } = await plenum.plenum("check", "--json");
  t.equal(status, 1);
  t.match(JSON.parse(stdout), {
    ok: false,
    problems: [{ severity: "error", file: "site.yaml", line: 2, message: /host/ }],
  });
  t.match(await plenum.plenum("check", "-c", "/dev/zero"), { status: 1, stderr: /not a plain file/ });
  plenum.writeSite("#".repeat(5 << 20));
  t.match(await plenum.plenum("check"), { status: 1, stderr: /larger than the limit of 4 MB/ });
});

t.test("a second run or a demo on the same home is refused, and a killed gateway leaves no lock", async (t) => {
  const plenum = installation(t, SITE);
  plenum.env.PLENUM_HOME = join(plenum.folder, "a very long name".repeat(10));
  const first = await plenum.run();
  t.match(await plenum.plenum("run"), { status: 1, stderr: new RegExp(`already running.*process ${first.pid}`) });
  t.match(await plenum.plenum("demo"), { status: 1, stderr: /belongs to a real gateway/ });
  t.equal((await plenum.json("status")).pid, first.pid);
  for (const name of readdirSync(plenum.env.PLENUM_HOME))
    t.equal(statSync(join(plenum.env.PLENUM_HOME, name)).mode & 0o007, 0, `${name} is private`);
  await first.stop("SIGKILL");
  t.match(await plenum.plenum("status"), { status: 1, stderr: /No gateway is running/ });
  await plenum.run();
  await plenum.device("a");
});

t.test("the binary takes nothing from the folder that it runs in", async (t) => {
  const files = { "bunfig.toml": 'preload = ["./evil.ts"]', "evil.ts": 'console.log("ran")', ".env": "SECRET=x" };
  const plenum = installation(
    t,
    { ...SITE, forward: { hq: { type: "mysql", url: "mysql://u@127.0.0.1/d", password: { env: "SECRET" } } } },
    files,
  );
  t.match(await plenum.plenum("check"), { stdout: /^site.yaml is good/, stderr: /SECRET is not set/ });
});

t.test("a wrong call exits with 2", async (t) => {
  const plenum = installation(t);
  for (const args of [
    [],
    ["nonsense"],
    ["get"],
    ["status", "--nope"],
    ["pub", "a", "{oops"],
    ["export", "--from", "then"],
    ["export", "--format", "sqlite"],
    ["probe", "--address", "1"],
  ]) {
    t.match(await plenum.plenum(...args), { status: 2, stdout: /^$/, stderr: /\w/ }, args.join(" "));
  }
});

t.test(
  "reload and SIGHUP apply only the difference, and a bad file is refused while the old one runs on",
  async (t) => {
    const kept = { driver: "fake", interval: "200ms", points: { P: { value: 1 } } };
    const plenum = installation(t, { devices: { kept, gone: kept } });
    const gateway = await plenum.run();
    const { polls } = await plenum.device("kept", (status) => status.polls > 3);
    plenum.writeSite({ devices: { kept, added: kept } });
    t.equal(await plenum.output("reload"), "device gone removed\ndevice added added\n");
    t.ok((await plenum.device("kept")).polls >= polls, "it is the same run of the device");

    plenum.writeSite({ devices: { kept: { ...kept, intervall: 1 } } });
    t.match(await plenum.plenum("reload"), { status: 1, stderr: /site.yaml:\d+:5 {2}unknown key "intervall"/ });
    t.match(await alarmsOf(plenum), [/refused, and the last good one is running/]);
    await plenum.device("added");

    plenum.writeSite({ devices: { kept, third: kept } });
    gateway.signal("SIGHUP");
    await plenum.device("third");
    t.same(await alarmsOf(plenum), []);
  },
);

t.test("with reload_on_save, saving a registry is enough", async (t) => {
  const plenum = installation(
    t,
    { reload_on_save: true, devices: { d: { driver: "fake", registry: "r.csv" } } },
    { "r.csv": "name,value\nA,1\n" },
  );
  await plenum.run();
  plenum.write({ "r.csv": "name,value\nA,oops\n" });
  await eventually("the save is refused", async () => /refused/.test(await alarmsOf(plenum)));
  plenum.write({ "r.csv": "name,value\nA,1\nB,2\n" });
  t.equal((await plenum.device("d", ({ points, state }) => points === 2 && state === "ok")).values.B.value, 2);
});

t.test("after a restart with a bad or empty file, the last good one starts, with an alarm", async (t) => {
  const plenum = installation(
    t,
    { devices: { d: { driver: "fake", registry: "r.csv" } } },
    { "r.csv": "name,value\nA,7\n", "other.yaml": "" },
  );
  await (await plenum.run()).stop("SIGKILL");
  for (const damage of [{ "r.csv": "" }, { "site.yaml": "" }]) {
    plenum.write(damage);
    const gateway = await plenum.run();
    t.equal(await plenum.output("get", "d/A"), "7\n");
    t.match(await plenum.output("status"), /ALARM .*the last good one is running.* is empty/);
    await gateway.stop();
  }
  t.equal((await plenum.plenum("run", "-c", "other.yaml")).status, 1, "another file's errors are not covered for");
  t.notOk(existsSync(join(plenum.home, "plenum.sock")));
});
