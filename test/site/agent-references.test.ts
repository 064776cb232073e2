import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { DAY } from "../../src/common/duration.ts";
import { judgeCertificate } from "../../src/config/certificates.ts";
import { filesOf } from "../../src/site/site-files.ts";
import { certificates } from "../support/certificates.ts";
import { load } from "../support/sites.ts";

const DEVICES = `devices:
  store/rtu1: &unit
    driver: fake
    points: { CoolSetPoint: { writable: true }, HeatSetPoint: {}, ZoneTemp: {}, OutsideAirTemp: {} }
  store/rtu2: *unit
  store/rtu3: *unit
`;
const linesFor = async (agent, more = "") => (await load(`agents:\n  a: ${agent}\n${DEVICES}${more}`)).lines;
const dr = (keys) => `{ use: demand-response, cooling_stpt: CoolSetPoint, ${keys} }`;

t.test("an absent device or point is a warning at its place, and the site still runs", async (t) => {
  const { ok, site, lines } = await load(`agents:
  dr:
    use: demand-response
    devices: [store/rtu1, store/rtu2, store/rtu3, stor/rtu1]
    cooling_stpt: CoolSetpoint
    heating_stpt: HeatSetPoint
    space_temp: ZoneTemp
    min_damper_stpt: Damper
${DEVICES}`);
  t.same(lines, [
    'site.yaml:4:51  warning: agent dr: the site has no device "stor/rtu1". Did you mean "store/rtu1"?',
    'site.yaml:5:19  warning: agent dr: device store/rtu1, like 2 others, has no point "CoolSetpoint". Did you mean "CoolSetPoint"?',
    'site.yaml:6:19  warning: agent dr: device store/rtu1, like 2 others, has "HeatSetPoint" read-only, and the agent writes it. Make it writable.',
    'site.yaml:8:22  warning: agent dr: device store/rtu1, like 2 others, has no point "Damper". Choose from: CoolSetPoint.',
  ]);
  t.ok(ok && site.agents.has("dr"));
});

t.test("devices", async (t) => {
  t.same(await linesFor(dr("device: store/rtu1")), []);
  for (const device of ["rtu1", "devices/store/rtu1/all", "north/store/rtu1", "Store/RTU1"])
    t.match(await linesFor(dr(`device: ${device}`)), [/Did you mean "store\/rtu1"/], device);
  t.match(await linesFor("{ use: afdd, building: store, unit: rtu9 }"), [/:2:42 .* no device "store\/rtu9"/]);
  t.match(await linesFor(dr("device: store/rtu1"), "read_only: true\n"), [/writes "CoolSetPoint".*read_only/]);
  t.match(
    (await linesFor(dr("device: bad"), "  bad: { driver: modbus }\n")).filter((line) => line.includes("agent a")),
    { length: 0 },
    "a faulty device has only its own error",
  );
  const far = "{ use: afdd, device: annex/ahu }";
  t.match(await linesFor(far), [/no device "annex\/ahu". Choose from: store\/rtu1/]);
  t.same(await linesFor(far, "vip: {}\n"), [], "a peer may publish its polls");
  t.match(await linesFor(dr("device: annex/ahu"), "vip: {}\n"), [/no device/], "but it could not be written");
});

t.test("afdd's points are matched as it matches them, and a trend file has no device", async (t) => {
  const afdd = (keys) => linesFor(`{ use: afdd, device: store/rtu1, ${keys} }`);
  t.same(await afdd("oat_point_name: outside air temp, timestamp_name: Date"), []);
  t.same(await afdd("mat_point_name: Mixed, matemp_missing: 1"), []);
  t.match(await afdd("oat_point_name: OutsideAirTmp"), [/Did you mean "OutsideAirTemp"/]);
  t.match(await afdd("oat_point_name: OAT, csv_input: 1, input_file: none.csv"), { length: 1, 0: /cannot read none/ });
  t.match(await afdd("csv_input: 1, input_file: test"), [/cannot read test: it is a folder/]);
});

t.test("certificates and keys", async (t) => {
  const folder = certificates(t);
  const openssl = (words) => execFileSync("openssl", words.split(" "), { cwd: folder, stdio: "pipe" });
  openssl("req -x509 -key client.key -subj /CN=ven -days 400 -out ven.crt");
  openssl("x509 -in ven.crt -outform der -out ven.der");
  openssl("pkey -in client.key -aes128 -passout pass:secret -out locked.key");
  writeFileSync(join(folder, "cut.crt"), readFileSync(join(folder, "ven.crt"), "utf8").replace(/\n.{64}\n/, "\n"));
  mkdirSync(join(folder, "sub"));
  const withPair = (cert, key) =>
    load(`agents:
  ven:
    use: openadr
    vtn_url: https://127.0.0.1
    ven_name: v
    cert: ${join(folder, cert)}
    key: ${join(folder, key)}
`);
  const good = await withPair("ven.crt", "client.key");
  t.same(good.lines, []);
  const asWindowsSaves = `\ufeff${readFileSync(join(folder, "ven.crt"), "utf8").replaceAll("\n", "\r\n")}`;
  writeFileSync(join(folder, "wide.crt"), asWindowsSaves, "utf16le");
  t.same((await withPair("wide.crt", "client.key")).lines, []);
  t.same([...good.files.keys()], [join(process.cwd(), "site.yaml")], "the editor and the last good copy get no key");
  t.ok(filesOf(good).includes(join(folder, "client.key")), "a backup does");
  for (const [cert, key, expected] of [
    ["none.crt", "client.key", /:6:11 .*cannot read .*none.crt: .*site file's folder/],
    ["ven.crt", "sub", /:7:10 .*cannot read .*: it is a folder/],
    ["ven.der", "client.key", /:6:11 .*holds no certificate. It must be PEM/],
    ["cut.crt", "client.key", /:6:11 .*damaged certificate/],
    ["ven.crt", "server.key", /:7:10 .*server.key is not the key of .*ven.crt/],
    ["ven.crt", "locked.key", /:7:10 .*holds no private key.*no passphrase/],
    ["client.crt", "client.key", /:6:11 .*expires on/],
  ]) {
    const { ok, lines } = await withPair(cert, key);
    t.match({ ok, lines }, { ok: true, lines: { length: 1, 0: expected } }, `${cert} ${key}`);
  }
  const pem = { name: "ven.crt", text: readFileSync(join(folder, "ven.crt"), "utf8") };
  t.match(judgeCertificate(pem, undefined, Date.now() + 401 * DAY), { verdict: "problem", text: /expired on/ });
  t.match(judgeCertificate(pem, undefined, 0), { verdict: "problem", fix: "Check the clock." });
});

t.test("secrets", async (t) => {
  t.match(await linesFor("{ use: multibuilding, secret-key: { file: none.key } }"), [/:2:28 .*cannot read .*none.key/]);
  const [line] = await linesFor("{ use: multibuilding, secret-key: hunter2 }");
  t.match(line, /warning: .*not a key of 43 characters/);
  t.notMatch(line, "hunter2");
  const weather = "{ use: weather, provider: weather-company, zip: '1', key: { env: NO_SUCH_VARIABLE } }";
  t.match(await linesFor(weather), [/warning: .*NO_SUCH_VARIABLE is not set/]);
});
