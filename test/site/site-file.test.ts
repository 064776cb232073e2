import { readFileSync } from "node:fs";
import t from "tap";
import { editorSchema } from "../../src/site/site-schema.ts";
import { load, loadDevice } from "../support/sites.ts";

const device = (lines) =>
  `devices:\n  d:\n    driver: modbus\n    host: 127.0.0.1\n${lines.map((line) => `    ${line}\n`).join("")}`;
const ONE_POINT = "points: { P: { address: 0 } }";

t.test("every problem is reported in one pass, with its file, line and fix", async (t) => {
  const site = `name: shop
timezone: America/Chicgo
serial:
  rs485: { path: /dev/serial0, baud: 9601 }
devices:
  north/meter:
    driver: modbus
    serial: rs458
    intervall: 10s
    registry: meter.csv
  north/chiller:
    driver: modbsu
    host: 192.0.2.40:502
    unit: 300
    points:
      Supply: { address: 0, type: flaot32 }
      Alarm: { address: 1, bit: 16 }
      NoAddress: { units: F }
  north/lost:
    driver: modbus
    registry: nowhere.csv
historian: { max_size: lots }
forward:
  hq: { type: postgres, url: "db.example.com/trends" }
  old: { type: oracle }
agents:
  ear: { use: listner }
  platform.driver: { use: listener, prefx: a }
`;
  const { ok, lines } = await load(site, { "meter.csv": "name,address,scale\nA,x,1\nB,2,0\n" });
  const expected = [
    /^site.yaml:2:11 {2}"timezone" must be a time zone, like America\/Chicago or UTC, not "America\/Chicgo"\.$/,
    /^site.yaml:4:38 {2}"baud" of line rs485 must be one of 300, .*9600, .*not "9601"/,
    /^site.yaml:8:13 .*"rs458".*Did you mean "rs485"\?$/,
    /^site.yaml:9:5 {2}unknown key "intervall" on device north\/meter\. Did you mean "interval"\?$/,
    /^site.yaml:12:13 .*"driver".*Did you mean "modbus"/,
    /^site.yaml:13:11 .*Give the port under "port"/,
    /^site.yaml:14:11 .*from 0 to 255, not "300"/,
    /^site.yaml:16:35 .*"type" of point Supply.*Did you mean "float32"/,
    /^site.yaml:17:33 .*from 0 to 15/,
    /^site.yaml:18:7 .*"address" of point NoAddress is missing/,
    /^site.yaml:19:3 .*needs "host".*or "serial"/,
    /^site.yaml:21:15 .*cannot read nowhere.csv: no such file/,
    /^site.yaml:22:24 .*like 500MB/,
    /^site.yaml:24:30 .*postgres:\/\//,
    /^site.yaml:25:16 .*must be one of sqlite, postgres, mysql/,
    /^site.yaml:27:15 .*Did you mean "listener"/,
    /^site.yaml:28:3 .*kept for the gateway's own/,
    /^site.yaml:28:37 .*Did you mean "prefix"/,
    /^meter.csv:2:2 .*"address" of point A must be a whole number from 0 to 65535, not "x"/,
    /^meter.csv:3:3 .*other than 0/,
  ];
  t.notOk(ok);
  t.match(lines, expected);
  t.equal(lines.length, expected.length);
});

t.test("what is left out has its default, and times and sizes are read in their units", async (t) => {
  const { site, lines } = await load(
    `${device([ONE_POINT, "interval: 2.5", "pause: 100ms"])}historian: { max_size: 1.5GiB }\nforward:\n`,
  );
  t.same(lines, []);
  t.has(site.devices.get("d"), { interval: 2500, pause: 100, unit: 1, endpoint: { port: 502, framing: "tcp" } });
  t.has(site.devices.get("d").points.P, {
    table: "holding",
    type: "uint16",
    order: "ABCD",
    scale: 1,
    offset: 0,
    writable: false,
  });
  t.has(site.historian, { maxSize: 1.5 * 2 ** 30, commitInterval: 5000 });
});

t.test("YAML's traps give what was meant", async (t) => {
  const points = [
    "points:",
    "  007: { address: 010, writable: on, units: no }",
    "  no: { address: 0x10, writable: No, units: 1.10, states: { 0: off, 1: on } }",
    "  Big: { address: 20, type: uint64, invalid: [0xFFFFFFFFFFFFFFFF, .nan] }",
  ];
  const { site, lines } = await load(
    `name: 0114\n${device(points)}agents:\n  ear: { use: listener, prefix: 010, message: true }\n`,
  );
  t.same(lines, []);
  t.equal(site.name, "0114");
  t.has(site.devices.get("d").points, {
    "007": { address: 10, writable: true, units: "no" },
    no: { address: 16, writable: false, units: "1.10", states: { 0: "off", 1: "on" } },
  });
  t.strictSame(site.devices.get("d").points.Big.invalid, [0xffffffffffffffffn]);
  t.has(site.agents.get("ear").config, { prefix: "010", message: "true" });
});

t.test("anchors and merges share keys between devices", async (t) => {
  const { site } = await load(
    `devices:\n  a: &meter { driver: modbus, host: 127.0.0.1, unit: 1, ${ONE_POINT} }\n  b: { <<: *meter, unit: 2 }\n`,
  );
  t.same(
    [...site.devices.values()].map(({ unit, points }) => [unit, points.P.address]),
    [
      [1, 0],
      [2, 0],
    ],
  );
});

t.test("a site file is the same however it was saved", async (t) => {
  const text = device(["points: { Tür: { address: 0, units: °C } }"]);
  const utf16 = Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const saves = [
    `\ufeff${text}`,
    text.replaceAll("\n", "\r"),
    utf16,
    Buffer.from(utf16).swap16(),
    utf16.subarray(2),
    Buffer.from(text, "latin1"),
  ];
  for (const saved of saves) t.equal((await load(saved)).site.devices.get("d").points.Tür.units, "°C");
});

t.test("each mistake is refused with a message that names its cause", async (t) => {
  const withPoint = (keys) => device([`points: { P: { ${keys} } }`]);
  const cases = [
    ["", /1:1 .*is empty/],
    ["# only a remark\n", /is empty/],
    ["- a\n- b\n", /the file must be a set of keys, not a list/],
    ["devices:\n\td: {}\n", /2:1 .*indented with a tab/],
    ["devices:\n\u00a0\u00a0d: {}\n", /2:1 .*non-breaking/],
    ["name: “shop”\n", /1:7 .*curly quote/],
    ["name: a\nname: b\n", /2:1 .*"name" is repeated: it is on line 1 too/],
    ["name: a\n---\nname: b\n", /second document/],
    ["name: [a\ndevices: {}\n", /not valid YAML/],
    ["```yaml\nname: a\n```\n", /1:1 .*Markdown/],
    ["name: *nothing\n", /:1:7 +no anchor of this name/],
    ["name: !!js/function x\n", /not valid YAML/],
    ["devices: { __proto__: {} }\n", /__proto__ cannot be a key/],
    [Buffer.from("PK\x03\x04"), /spreadsheet or ZIP/],
    [Buffer.alloc(100), /zero bytes/],
    [withPoint("address:0"), /Put a space after the colon/],
    [withPoint("address: 0, scale: '0,1'"), /must have a decimal point/],
    [withPoint("address: 0, scale: 2,5"), /decimal comma/],
    [withPoint("address: 400001"), /A manual's 400001 is holding 0/],
    [withPoint("address: 65535, type: float32"), /would end beyond 65535/],
    [withPoint("address: 0, type: string"), /"length" of point P is missing/],
    [withPoint("address: 0, table: input, writable: true"), /only reads/],
    [withPoint("address: 0, table: coil, type: float32"), /must be bool/],
    [withPoint("address: 0, type: float32, bit: 1"), /only for integers/],
    [withPoint("address: 0, bit: 1, scale: 2"), /cannot apply to a boolean/],
    [withPoint("address: 0, min: 5, max: 1"), /above its max/],
    [withPoint("address: 0, invalid: [0x80000000]"), /which uint16 never holds/],
    [withPoint("address: 0, scale_exponent: Q"), /"Q", which is no point/],
    [withPoint("address: 0, scale_exponent: P"), /no scale register of its own/],
    [device(["points: { P: { address: 0 }, p: { address: 1 } }"]), /case aside/],
    [device([]), /has no points/],
    [device([ONE_POINT, "interval: 10 seconds"]), /like 500ms, 10s or 5m/],
    [device([ONE_POINT, "interval:"]), /"interval" of device d is empty/],
    [device([ONE_POINT, "serial: x"]), /both "host" and "serial"/],
    [device([ONE_POINT, "framing: rtu", "unit: 0"]), /broadcast/],
    [device(["template: sdm630"]), /Did you mean "eastron-sdm630"/],
    [device(["points: { P: { address: 0, type: float64 } }", "max_read: 2"]), /needs 4 registers/],
    [device([ONE_POINT]).replace("127.0.0.1", "127.000.000.010"), /no leading zeros/],
    [device([ONE_POINT]).replace("127.0.0.1", "tcp://127.0.0.1"), /Leave out "tcp:\/\/"/],
    [device([ONE_POINT]).replace("  d:", "  a//b:"), /nothing on one side/],
    [device([ONE_POINT]).replace("  d:", "  a/all:"), /"all"/],
    ["serial: { a: { path: /dev/x }, b: { path: /dev/x } }", /the same port/],
    ["forward: { a: { type: sqlite, path: x, tables: { data: 'a; DROP' } } }", /letters, digits and underscores/],
  ];
  for (const [site, message] of cases) {
    const { ok, lines } = await load(site);
    t.ok(!ok && lines.some((line) => message.test(line) && !line.includes("warning:")), `${message}`, { lines });
  }
});

t.test("a password is never quoted in a problem", async (t) => {
  for (const url of [
    "postgre://u:hunter2@h/d",
    "postgres://u:hunter2@/d",
    "postgres://u:hun#ter2@h/d",
    "postgres://u:hunter2@h/d?x=1",
  ]) {
    const { ok, lines } = await load({ forward: { hq: { type: "postgres", url } } });
    t.notOk(ok);
    t.notMatch(lines.join(), /ter2/);
  }
});

t.test("check warns of what is legal and probably wrong", async (t) => {
  const warnings = async (loading) => {
    const { ok, lines } = await loading;
    t.ok(ok, lines.join());
    return lines.join("\n");
  };
  t.match(
    await warnings(loadDevice({ points: { P: { address: 40001 } } })),
    /warning: .*a manual's 40001 is address 0 in the holding table/,
  );
  t.equal(await warnings(loadDevice({ addressing: "offset", points: { P: { address: 40001 } } })), "");
  t.match(
    await warnings(loadDevice({ points: { A: { address: 5, type: "float32" }, B: { address: 6 } } })),
    /point B \(holding 6.*overlaps A \(5-6, line \d+\)/,
  );
  t.equal(
    await warnings(
      loadDevice({
        points: {
          Word: { address: 5 },
          A: { address: 5, bit: 0 },
          B: { address: 5, bit: 1 },
          C: { address: 5, table: "input" },
        },
      }),
    ),
    "",
  );
  const line = (keys, interval, timeout) =>
    load({
      serial: { l: keys },
      devices: Object.fromEntries(
        [1, 2, 3].map((unit) => [
          `m${unit}`,
          { driver: "modbus", serial: "l", unit, interval, timeout, template: "eastron-sdm630" },
        ]),
      ),
    });
  t.match(await warnings(line({ path: "/dev/ttyUSB0" }, "10s")), /may be renumbered.*by-id/);
  t.match(
    await warnings(line({ path: "/dev/serial0", baud: 2400 }, "2s")),
    /cannot fit their intervals at 2400 baud: they need \d+%/,
  );
  t.equal(await warnings(line({ path: "/dev/serial0", baud: 19200 }, "2s")), "");
  t.match(await warnings(line({ path: "/dev/serial0" }, "2s", "3s")), /can cost m2 a poll/);
  t.match(
    await warnings(
      load({ forward: { hq: { type: "mysql", url: "mysql://u@h/d", password: { env: "PLENUM_UNSET" } } } }),
    ),
    /PLENUM_UNSET is not set/,
  );
});

t.test("files beyond the limits are refused before they are expanded", async (t) => {
  const levels = Array.from({ length: 12 }, (_, n) => `k${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`).join(", ")}]`);
  t.match((await load(["k0: &a0 [x]", ...levels].join("\n"))).lines, [/aliases expand to more than/]);
  t.match((await load(`a: ${"[".repeat(20_000)}${"]".repeat(20_000)}`)).lines, [/nests|not valid YAML/]);
  t.match((await load("a: &a [*a]\n")).lines.join(), /no anchor/);
  const rows = Array.from({ length: 20_001 }, (_, n) => `p${n},${n}`);
  t.match((await loadDevice({ registry: "r.csv" }, { "r.csv": ["name,address", ...rows].join("\n") })).lines, [
    /more rows than the limit of 20000/,
  ]);
});

t.test("the starter site is good as it is, and with its examples switched on", async (t) => {
  const starter = readFileSync("firmware-configs/sites/starter.yaml", "utf8");
  t.ok((await load(starter)).ok);
  const { ok, site } = await load(starter.replace(/^ {2}# /gm, "  "));
  t.same([ok, site.devices.size, site.forward.size], [true, 3, 2]);
});

t.test(
  "the editor's schema has the keys of the site file, points included, and requires no more than it does",
  async (t) => {
    const schema = editorSchema();
    const [modbus] = schema.properties.devices.additionalProperties.oneOf;
    const point = modbus.properties.points.anyOf[0].additionalProperties;
    // A point with no address amends a template's.
    t.same([schema.required, modbus.required, point.required], [[], ["driver"], []]);
    t.same(point.properties.order.enum, ["ABCD", "CDAB", "BADC", "DCBA"]);
    t.match(point.properties.address, { type: "integer", maximum: 65535, description: /zero-based/ });
    t.equal(modbus.additionalProperties, false);
  },
);
