import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { pairOf, parseKey } from "../../src/common/curve.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { installation } from "../support/binary.ts";
import { freePort } from "../support/scratch.ts";

const json = JSON.stringify;
const MODBUS = `Volttron Point Name,Units,Modbus Register,Writable,Point Address,Notes
Temp,F,>f,FALSE,10,
Beat,,>H,TRUE,20,
`;
const BACNET =
  "Point Name,Volttron Point Name,Units,BACnet Object Type,Property,Writable,Index,Notes\nz,Zone,F,analogInput,presentValue,FALSE,3,\n";
const FAKE = "Point Name,Volttron Point Name,Units,Writable,Starting Value,Type\nT,T,F,TRUE,50,float\n";
const modbus = (keys) =>
  json({
    driver_type: "modbus",
    driver_config: { device_address: "127.0.0.1" },
    registry_config: "/gone/regs/m.csv",
    ...keys,
  });

async function imported(t, files, ...args) {
  const plenum = installation(t, undefined, files);
  const { notes } = await plenum.json("import", "volttron", ...args);
  const read = (name) => readFileSync(join(plenum.home, name), "utf8");
  return { plenum, read, notes: notes.join("\n"), site: parse(read("site.yaml")), checked: await plenum.json("check") };
}

t.test("a 3.0 master driver, with moved files and the agents beside it, becomes a site that passes", async (t) => {
  const list = ["m", "b", "lost", "bad", "odd"]
    .map((name) => `"/home/pi/old/devices/${name}.config",`)
    .join(" // why\n");
  const { site, notes, checked, read, plenum } = await imported(
    t,
    {
      "old/master.agent": `{ # the driver\n "agentid": "x", /* all */ "driver_config_list": [${list}], "max_open_sockets": 9 }`,
      "old/devices/m.config": modbus({
        campus: "c",
        building: "",
        unit: "m",
        interval: 5,
        timezone: "US/Pacific",
        heart_beat_point: "Nope",
      }),
      "old/devices/b.config": json({
        driver_type: "bacnet",
        driver_config: { device_address: "2001:5" },
        registry_config: "/gone/b.csv",
        path: "c/b",
      }),
      "old/devices/bad.config": modbus({ unit: "bad", driver_config: { device_address: "127.0.0.1", port: 99_999 } }),
      "old/devices/odd.config": json({ driver_type: "dnp3", unit: "odd" }),
      "old/regs/m.csv": `${MODBUS}Byte,,>B,FALSE,30,\nLast,,>H,FALSE,31,\n`,
      "old/other/m.csv": "not this one",
      "old/b.csv": BACNET,
      "old/proxy.agent": json({ device_address: "127.0.0.1/32:47809", object_id: 7 }),
      "old/actuator.service": json({ schedule_publish_interval: 30, schedule_state_file: "x" }),
      "old/mysql.historian": json({
        connection: { type: "mysql", params: { host: "127.0.0.1", database: "d", user: "u@x", passwd: "SECRET" } },
      }),
    },
    "old/master.agent",
  );
  t.same(Object.keys(checked.devices), ["c/m", "c/b"]);
  t.match(checked.devices["c/m"].points, {
    Temp: { table: "input", type: "float32", address: 10 },
    Byte: undefined,
    Last: { address: 31 },
  });
  t.match(site, {
    timezone: "US/Pacific",
    bacnet: { lan: { address: "127.0.0.1/32:47809", object_id: 7 } },
    driver: { publish_depth_first: true },
    devices: { "c/m": { unit: 0, interval: 5 }, "c/b": { address: "2001:5" } },
    actuator: { schedule_publish_interval: 30 },
    forward: { mysql: { url: "mysql://u%40x@127.0.0.1/d", password: { file: "secrets/mysql.secret" } } },
  });
  for (const note of [
    /lost.config is not there/,
    /"dnp3"/,
    /max_open_sockets/,
    /m.csv:4: the row is left out/,
    /heart_beat_point is left out/,
    /bad is left out.*99999/,
  ])
    t.match(notes, note);
  t.match(read("site.yaml"), /^# +port: 99999/m, "a device that is left out stays, as a comment");
  t.same(
    [read("secrets/mysql.secret"), statSync(join(plenum.home, "secrets/mysql.secret")).mode & 0o007],
    ["SECRET\n", 0],
  );
  t.notMatch(read("site.yaml"), /SECRET/);

  plenum.write({ "home/site.yaml": `${read("site.yaml")}name: edited\n` });
  t.match(await plenum.plenum("import", "volttron", "old/master.agent"), { status: 1, stderr: /already exists/ });
  t.match(await plenum.plenum("import", "volttron", "old/b.csv"), { status: 1, stderr: /is no VOLTTRON home/ });
  await plenum.output("import", "volttron", "old/master.agent", "--force");
  t.match(read("site.yaml.bak"), /edited/);
});

t.test("a 9 home brings its store, options and keys, and then runs", async (t) => {
  const [own, client, forwarder, far] = [pairOf(), pairOf(), pairOf(), pairOf()];
  const store = (entries) =>
    json(
      Object.fromEntries(
        Object.entries(entries).map(([name, data]) => [name, { type: name.endsWith("csv") ? "csv" : "json", data }]),
      ),
    );
  const port = await freePort();
  const tk = (keys) =>
    json({
      driver_type: "modbus_tk",
      registry_config: "config://m.csv",
      driver_config: { device_address: "/nowhere/tty1", baudrate: 19200, ...keys },
    });
  const { site, notes, checked, plenum, read } = await imported(
    t,
    {
      "v/config": `[volttron]\ninstance-name = shop\nvip-address = tcp://127.0.0.1:${port}\nmessage-bus = zmq\nsetup-mode\n`,
      "v/keystore": json(own),
      "v/auth.json": json({
        allow: [
          { credentials: client.public, user_id: "app" },
          { credentials: own.public, user_id: "control" },
          { credentials: far.public, user_id: "bad name" },
        ],
      }),
      "v/configuration_store/platform.driver.store": store({
        config: json({ driver_scrape_interval: 0.05 }),
        "Fake.csv": FAKE,
        "m.csv": MODBUS,
        "devices/c/f": json({ driver_type: "fakedriver", registry_config: "config://fake.csv", unit: "ignored" }),
        "devices/c/tk": tk({ slave_id: 3, write_multiple_registers: false }),
        "devices/c/F": json({ driver_type: "fakedriver", registry_config: "config://fake.csv" }),
        "devices/c/little": tk({ endian: "little" }),
      }),
      "v/configuration_store/app.store": store({ config: '{"limit": 5}' }),
      "v/agents/1/IDENTITY": "fwd",
      "v/agents/1/forwarder-5/forwarder-5.dist-info/config": `destination-vip: tcp://127.0.0.1:1\ndestination-serverkey: "${far.public}"\n`,
      "v/agents/1/forwarder-5/forwarder-5.dist-info/keystore.json": json(forwarder),
    },
    "v",
  );
  t.same(Object.keys(checked.devices), ["c/f", "c/tk"]);
  t.match(site, {
    name: "shop",
    driver: { stagger: 0.05 },
    serial: { tty1: { baud: 19200 } },
    devices: { "c/tk": { serial: "tty1", unit: 3, write_function: 6 } },
  });
  t.same(site.vip.allow, [{ key: client.public, identity: "app", role: "reader" }]);
  t.equal(read(site.forward.fwd.url.file), `tcp://127.0.0.1:1?serverkey=${far.public}&secretkey=${forwarder.secret}\n`);
  for (const note of [
    /setup-mode/,
    /c\/F, case aside/,
    /"endian"/,
    /"bad name"/,
    /app: left out.*finds its configuration store/,
  ])
    t.match(notes, note);
  await plenum.run();
  t.match((await plenum.json("status")).vip, { serverkey: own.public, addresses: [`tcp://127.0.0.1:${port}`] });
  t.equal(await plenum.output("get", "c/f/T"), "50\n");
  t.same(await plenum.json("rpc", "config.store", "get_config", "app", "config", "false"), { limit: 5 });
});

t.test("importing none of a folder's devices fails, and writes nothing", async (t) => {
  const plenum = installation(t, undefined, {
    "old/config": json({ driver_scrape_interval: 0.05 }),
    "old/devices/c/odd": json({ driver_type: "dnp3" }),
  });
  t.match(await plenum.plenum("import", "volttron", "old"), {
    status: 1,
    stderr: /devices\/c\/odd: left out: .*"dnp3".*\nNo device could be imported/,
  });
  t.notOk(existsSync(join(plenum.home, "site.yaml")));
  t.match(await plenum.json("import", "volttron", "old", "--without-devices"), {
    devices: 0,
    devices_left_out: [{ source: /devices\/c\/odd$/, reason: /"dnp3"/ }],
  });
});

t.test("a sMAP ini becomes devices and a destination", async (t) => {
  const ini = `[report 0]
ReportDeliveryLocation = http://127.0.0.1:1/backend/add/KEY
[/]
type = Collection
Metadata/SourceName = Our Site
[/c/b/m]
type = volttron.drivers.modbus.Modbus
ip_address = 127.0.0.1
#slave_id = 8
register_config = /gone/m.csv
interval = 30
[/c/b/b]
type = volttron.drivers.bacnet.BACnet
target_address = 127.0.0.2
self_address = 127.0.0.1
register_config = b.csv
[/c/x]
type = smap.drivers.other.Other
`;
  const { site, notes, read } = await imported(
    t,
    { "driver.ini": ini, "m.csv": Buffer.from(`\ufeff${MODBUS}Bad,,>zz,FALSE,1,\n`, "utf16le"), "b.csv": BACNET },
    "driver.ini",
  );
  t.match(site, {
    bacnet: { lan: { address: "127.0.0.1" } },
    devices: {
      "c/b/m": { driver: "modbus", unit: 0, interval: "30" },
      "c/b/b": { driver: "bacnet", address: "127.0.0.2" },
    },
    forward: { smap: { url: "http://127.0.0.1:1", source: "Our Site" } },
  });
  t.equal(read(site.forward.smap.key.file), "KEY\n");
  t.match(notes, /has no smap.drivers.other.Other/);
});

t.test("--history loads a historian of any release, and never the same row twice", async (t) => {
  const plenum = installation(t, undefined, {
    "old/h.config": json({ connection: { type: "sqlite", params: { database: "~/.volttron/data/h.sqlite" } } }),
  });
  using old = new Sqlite(join(plenum.folder, "old/h.sqlite"));
  old.script(`CREATE TABLE data (ts timestamp, topic_id, value_string); CREATE TABLE topics (topic_id, topic_name); CREATE TABLE meta (topic_id, metadata);
    INSERT INTO topics VALUES (1, 'c/d/T'), (2, 'bare'); INSERT INTO meta VALUES (1, '{"units": "°F"}');
    INSERT INTO data VALUES ('2015-06-01 12:00:00.000001', 1, '71.5'), ('2015-06-01T12:01:00+00:00', 1, '18446744073709551615'),
      ('2015-06-01 12:02:00', 2, '"é"'), ('2015-06-01 12:03:00', 1, 'NaN'), ('junk', 1, '1'), ('2015-06-01 12:04:00', 9, '1')`);
  t.same((await plenum.json("import", "volttron", "old", "--history")).history, { readings: 3, skipped: 3 });
  old.script(`INSERT INTO data VALUES ('2015-06-02 00:00:00', 1, 'null'); DELETE FROM data WHERE rowid < 3; VACUUM`);
  t.same((await plenum.json("import", "volttron", "old/h.sqlite")).history, { readings: 1, skipped: 0 });
  t.same((await plenum.exported()).map(Object.values), [
    ["2015-06-01T12:00:00.000001Z", "c/d/T", "71.5"],
    ["2015-06-01T12:01:00.000Z", "c/d/T", "18446744073709551615"],
    ["2015-06-01T12:02:00.000Z", "imported/bare", "é"],
    ["2015-06-02T00:00:00.000Z", "c/d/T", "null"],
  ]);
  t.match(await plenum.plenum("import", "volttron", "--history", "old/h.config"), {
    status: 1,
    stderr: /as a VOLTTRON historian/,
  });
  await plenum.run();
  t.same(await plenum.json("rpc", "platform.historian", "get_topics_metadata", '"c/d/T"'), {
    "c/d/T": { units: "°F" },
  });
  t.match(await plenum.plenum("import", "volttron", "old/h.sqlite"), { status: 1, stderr: /already running/ });
});

t.test("a key is read in each of VOLTTRON's spellings", async (t) => {
  // The pair that ZeroMQ's manual gives for tests.
  const [z85, hex] = [
    "JTKVSB%%)wK0E.X)V>+}o?pNmC{O&4W4b!Ni{Lh6",
    "8e0bdd697628b91d8f245587ee95c5b04d48963f79259877b49cd9063aead3b7",
  ];
  const key = Buffer.from(hex, "hex").toString("base64url");
  for (const spelling of [
    key,
    `${key}=`,
    hex,
    z85,
    Buffer.from(z85).toString("hex"),
    Buffer.from(z85).toString("base64url"),
  ])
    t.equal(parseKey(spelling), key);
  t.equal(pairOf(key).public, parseKey("rq:rM>}U?@Lns47E1%kR.o@n%FcmmsL/@{H8]yf7"));
  t.equal(parseKey(key.slice(1)), undefined);
});
