import t from "tap";
import { MINUTE, SECOND } from "../../../../src/common/duration.ts";
import { matchesGlob } from "../../../../src/common/glob.ts";
import { DEVICES, modbus, POINTS, plant } from "../../../support/actuator.ts";
import { ENDPOINTS, field } from "../../../support/field.ts";

const [ONE, TWO] = Object.keys(DEVICES);
const CLI = "control.connection";

async function locked(keys) {
  const parts = await plant(keys);
  await parts.call("a", "request_new_schedule", "a", "t", "LOW", [ONE, "2013-12-06 15:00", "2013-12-06 15:30"]);
  return { ...parts, set: (point, value) => parts.call("a", "set_point", "a", `${ONE}/${point}`, value) };
}

t.test("no door lets an agent write without the lock, whatever name it gives", async (t) => {
  const { call, callDriver, writes, audit, publish, agent } = await locked();
  const attempts = [
    () => call("b", "set_point", "a", `${ONE}/Damper`, 1),
    () => call("b", "set_point", "b", `${TWO}/Damper`, 1),
    () =>
      call("a", "set_multiple_points", "a", [
        [`${ONE}/Damper`, 1],
        [[TWO, "Damper"], 1],
      ]),
    () => call("b", "revert_point", "a", `${ONE}/Damper`),
    () => call("b", "revert_device", "a", ONE),
    () => call("b", "hold", `${ONE}/Damper`, 1, "1m"),
    () => call("b", "keep", `${TWO}/Damper`, 1),
    () => call("b", "relay", CLI, "set_point", [TWO, "Damper", 1], {}),
    () => callDriver("b", "set_point", TWO, "Damper", 1),
    () => callDriver("b", "set_multiple_points", TWO, [["Damper", 1]]),
    () => callDriver("b", "revert_device", TWO),
    () => callDriver("b", "set_override_on", "*"),
    () => callDriver("b", "heart_beat"),
    () => callDriver(CLI, "set_point", ONE, "Damper", 1),
  ];
  for (const attempt of attempts) await t.rejects(attempt(), { code: "LockError" }, String(attempt));
  await publish("b", `set/${ONE}/Damper`, 1, { requesterID: "a" });
  t.same(writes(), []);
  agent("b").bus.publish("record/audit", { who: "a", result: "ok" });
  t.ok(
    (await audit()).every(({ result }) => result.startsWith("LockError")),
    "refusals are recorded, and a forged record is not",
  );
});

t.test("a grant goes round the lock, and allow_no_lock_write only where nobody has it", async (t) => {
  const { call, callDriver } = await locked({ actuator: { grants: ["trusted"], allow_no_lock_write: true } });
  t.equal(await callDriver("trusted", "set_point", ONE, "Damper", 7), 7);
  await t.rejects(
    callDriver("trusted", "set_point", ONE, "SetPoint", 7),
    { code: "ValueError" },
    "and not round the checks",
  );
  t.equal(await call("b", "set_point", "b", `${TWO}/Damper`, 8), 8);
  await t.rejects(call("b", "set_point", "b", `${ONE}/Damper`, 8), { code: "LockError" });
});

t.test("a value that is wrong for its point never reaches the wire", async (t) => {
  const { set, writes } = await locked();
  await t.rejects(set("Temp", 1), { code: "ReadOnly" });
  const wrong = [
    ["SetPoint", 39.99, /min of 40/],
    ["SetPoint", 90.055, /would hold as 90.1/],
    ["SetPoint", "warm", /a number/],
    ["SetPoint", true, /a number/],
    ["SetPoint", Number.NaN, /a number/],
    ["SetPoint", "", /a number/],
    ["SetPoint", [1, 2], /a number/],
    ["Damper", 65535.5, /does not fit/],
    ["Damper", -1, /does not fit/],
    ["Fan", 2, /true or false/],
    ["Mode", "cool", /one of off, heat/],
    ["Mode", null, /missing/],
  ];
  for (const [point, value, message] of wrong)
    await t.rejects(set(point, value), { code: "ValueError", message }, `${point} ${value}`);
  t.same(writes(), []);
  t.strictSame([await set("Mode", "Off"), await set("Fan", "off"), await set("Damper", 2.5)], [0, false, 3]);
});

t.test("a write is read back, and recorded with who, what, from, to, when and result", async (t) => {
  const { set, line, audit } = await locked({
    devices: { [ONE]: modbus(1, { points: { ...POINTS, Reset: { address: 2, writable: true, verify: false } } }) },
  });
  await set("SetPoint", 68.04);
  const answer = line.unit(1).answer.bind(line.unit(1));
  line.unit(1).answer = (request) => (request[0] === 16 ? request.subarray(0, 5) : answer(request));
  await t.rejects(set("SetPoint", 60), {
    code: "NotConfirmed",
    message: /was given 60 and acknowledged it, but reads 68/,
  });
  t.equal(await set("Reset", 9), 1);
  t.match(await audit(), [
    { who: "a", action: "set", what: `${ONE}/SetPoint`, from: 72, to: 68, when: /^2013-12-06T21:00:00/, result: "ok" },
    { from: 68, to: 60, result: /^NotConfirmed/ },
    { to: 9, result: "ok" },
  ]);
});

t.test("several points are read and written at once, with errors by topic", async (t) => {
  const { call } = await locked();
  const errors = await call("a", "set_multiple_points", "a", [
    [`${ONE}/Damper`, 9],
    [[ONE, "Temp"], 1],
    [[ONE, "Fan"], 0],
  ]);
  t.same(Object.keys(errors), [`${ONE}/Temp`]);
  t.match(errors[`${ONE}/Temp`], /^ReadOnly: .* is not writable.* \(RuntimeError\)$/);
  const [values, failed] = await call("b", "get_multiple_points", [
    `${ONE}/Damper`,
    [ONE, "Fan"],
    `${TWO}/Damper`,
    "no/such",
  ]);
  t.same(
    [values, Object.keys(failed)],
    [{ [`${ONE}/Damper`]: 9, [`${ONE}/Fan`]: false, [`${TWO}/Damper`]: 35 }, ["no/such"]],
  );
});

t.test("a malformed item in a list of points gets its own error, and the others are read or written", async (t) => {
  const { call, callDriver, register, audit, writes } = await locked({ actuator: { grants: ["trusted"] } });
  const errorsOf = (...keys) => Object.fromEntries(keys.map((key) => [key, `ValueError('Invalid topic: ${key}')`]));
  const bad = [42, null, "Damper", "", "__proto__", [ONE], [ONE, 1], { a: 1 }];
  const errors = errorsOf("42", "None", "Damper", "", "__proto__", `["${ONE}"]`, `["${ONE}",1]`, '{"a":1}');
  const pairs = [...bad, `${ONE}/Damper`].map((topic) => [topic, 9]);
  t.strictSame(await call("a", "set_multiple_points", "a", pairs), errors);
  t.match(await audit(), [{ what: /^42, None, Damper/, result: /^ValueError/ }, { result: "ok" }]);
  t.strictSame(await call("b", "get_multiple_points", [...bad, `${ONE}/Damper`]), [{ [`${ONE}/Damper`]: 9 }, errors]);
  t.same(
    await call("a", "set_multiple_points", "a", [`${ONE}/Mode`, [`${ONE}/Fan`, 0, 1], []]),
    errorsOf(`${ONE}/Mode`, `${ONE}/Fan`, "None"),
    "items that are no pairs",
  );
  await t.rejects(call("b", "set_multiple_points", "b", pairs), { code: "LockError" });
  t.equal(writes().length, 1);

  const ofDevice = [7, "Damper"];
  const written = ofDevice.map((name) => [name, 8]);
  t.same(await callDriver("trusted", "set_multiple_points", TWO, written), errorsOf(`${TWO}/7`));
  t.equal(register(2, 1), 8);
  t.same(await callDriver("b", "get_multiple_points", TWO, ofDevice), [{ [`${TWO}/Damper`]: 8 }, errorsOf(`${TWO}/7`)]);
});

t.test(
  "a revert writes the default, or the value from before the first write, and never a point that we did not write",
  async (t) => {
    const { set, call, writes, register, restart } = await locked();
    await call("a", "revert_point", "a", `${ONE}/Damper`);
    await call("a", "revert_device", "a", ONE);
    t.same(writes(), []);
    for (const [point, value] of [
      ["SetPoint", 60],
      ["SetPoint", 61],
      ["Damper", 99],
    ])
      await set(point, value);
    await restart();
    await call("a", "revert_device", "a", ONE);
    t.same([register(1, 0), register(1, 1), writes().length], [720, 20, 5]);
  },
);

t.test("with on_release: revert, a value ends with its writer's slot", async (t) => {
  const { set, clock, register } = await locked({ devices: { [ONE]: modbus(1, { on_release: "revert" }) } });
  await set("SetPoint", 60);
  await set("SetPoint", 61);
  await clock.advance(29 * MINUTE);
  t.equal(register(1), 610);
  await clock.advance(MINUTE);
  t.equal(register(1), 720);
});

t.test("an override reverts its devices, blocks writes, survives a restart, and ends", async (t) => {
  const { set, call, callDriver, register, restart, clock } = await locked();
  await set("SetPoint", 60);
  await call(CLI, "hold", `${TWO}/SetPoint`, 61, "1h");
  await callDriver(CLI, "set_override_on", "campus/*1", 60);
  t.same([register(1), register(2)], [720, 610]);
  await restart();
  t.same(
    [await callDriver("b", "get_override_devices"), await callDriver("b", "get_override_patterns")],
    [[ONE], ["campus/*1"]],
  );
  await t.rejects(set("SetPoint", 60), { code: "OverrideError" });
  await t.rejects(call("a", "revert_device", "a", ONE), { code: "OverrideError" });
  await t.rejects(callDriver(CLI, "set_override_off", "other"), { code: "OverrideError" });
  await clock.advance(MINUTE);
  t.equal(await set("SetPoint", 60), 60);
  await callDriver(CLI, "set_override_on", "*", 0, false);
  await callDriver(CLI, "clear_overrides");
  t.same([register(1), await callDriver("b", "get_override_patterns")], [600, []]);
});

t.test("of two overrides on one pattern the later end stands, and the audit trail has that end", async (t) => {
  for (const [first, second, seconds] of [
    [0, 1, Infinity],
    [1, -1, Infinity],
    [60, 1, 60],
    [5, 60, 60],
  ]) {
    const { set, callDriver, restart, clock, audit } = await locked();
    const start = clock.now();
    for (const duration of [first, second]) await callDriver(CLI, "set_override_on", "campus/*", duration);
    const { until } = (await audit()).at(-1);
    t.equal(until ? Math.round((Date.parse(until) - start) / SECOND) : Infinity, seconds);
    await restart({ down: 30 * SECOND });
    await t.rejects(set("SetPoint", 60), { code: "OverrideError" }, `${first} s and then ${second} s`);
    await clock.advance(MINUTE);
    t.same(await callDriver("b", "get_override_patterns"), seconds === Infinity ? ["campus/*"] : []);
  }
});

t.test("a pattern is a shell glob, and no pattern takes long", async (t) => {
  for (const [pattern, text, fits] of [
    ["a/*", "a/b/c", true],
    ["a/?", "a/bc", false],
    ["rtu[1-3x]", "rtu2", true],
    ["rtu[!1-3]", "rtu2", false],
    ["a.b", "axb", false],
    ["a[", "a[", true],
    ["b*", "ab", false],
  ]) {
    t.equal(matchesGlob(pattern, text), fits, pattern);
  }
  t.notOk(matchesGlob(`${"*a".repeat(100)}b`, "a".repeat(250)));
});

t.test("a heart_beat_point gets 1, 0, 1, and a read-only site gets nothing", async (t) => {
  const { clock, register, reload, set, call, writes } = await locked({
    devices: { [ONE]: modbus(1, { heart_beat_point: "Mode" }) },
    actuator: { heartbeat_interval: 10 },
  });
  const beats = [];
  for (let beat = 0; beat < 3; beat++) beats.push(await clock.advance(10.5 * SECOND).then(() => register(1, 2)));
  t.same(beats, [1, 0, 1]);
  await reload({ read_only: true });
  await t.rejects(set("Damper", 1), { code: "ReadOnly" });
  await t.rejects(call(CLI, "keep", `${ONE}/Damper`, 1), { code: "ReadOnly" });
  await clock.advance(MINUTE);
  t.equal(writes().length, 3);
});

t.test("a write goes ahead of the polls that wait for a line", async (t) => {
  const { unit, device, settle, wire, channels, clock } = field(ENDPOINTS.RTU);
  const polled = [1, 2, 3, 4, 5].map((number) => {
    unit(number).setWords("holding", 0, [1]);
    return device({ P: { address: 0, writable: true } }, { unit: number });
  });
  await settle(Promise.all(polled.map((subject) => subject.read())));
  const last = polled.at(-1);
  const writer = new last.constructor(last.settings, { channels, clock, turn: "first" });
  wire.requests.length = 0;
  await settle(Promise.all([...polled.map((subject) => subject.read()), writer.write("P", 2)]));
  t.same(
    wire.requests.map(({ fn }) => fn),
    [3, 16, 3, 3, 3, 3],
  );
});
