import t from "tap";
import { HOUR, MINUTE, SECOND } from "../../../../src/common/duration.ts";
import { PROPERTY } from "../../../../src/drivers/bacnet/codec/names.ts";
import { SERVICE } from "../../../../src/drivers/bacnet/codec/services.ts";
import { DEVICES, modbus, POINTS, plant } from "../../../support/actuator.ts";

const [ONE] = Object.keys(DEVICES);
const TOPIC = `${ONE}/SetPoint`;
const CLI = "control.connection";
const NOW = [ONE, "2013-12-06 15:00", "2013-12-06 16:00"];

/** The set point, which was 72, is held at 60 for ten minutes. */
async function held(holder = CLI, ...more) {
  const parts = await plant();
  await parts.call(holder, "hold", TOPIC, 60, "10m", ...more);
  const endsIn = async (t, ms) => {
    await parts.clock.advance(ms - 2 * SECOND);
    t.equal(parts.register(1), 600, "it is still held");
    await parts.clock.advance(3 * SECOND);
    t.equal(parts.register(1), 720, "it is released");
    t.same(await parts.call(CLI, "holds"), []);
  };
  return { ...parts, endsIn };
}

t.test("a hold ends on time with the value from before its first write, and touches nothing else", async (t) => {
  const { call, endsIn, clock, writes, audit } = await held();
  await clock.advance(5 * MINUTE);
  await call(CLI, "hold", TOPIC, 61, "10m");
  await call(CLI, "set_point", "x", TOPIC, 60);
  t.match(await call("b", "holds"), [
    { topic: TOPIC, value: 60, holder: CLI, state: "held", until: /^2013-12-06T21:15:00/ },
  ]);
  await endsIn(t, 10 * MINUTE);
  t.same(
    writes().map(({ address }) => address),
    [0, 0, 0, 0],
  );
  t.has((await audit()).at(-1), {
    who: "platform.actuator",
    action: "release",
    from: 60,
    to: 72,
    why: "its time was over",
    result: "ok",
  });
});

t.test(
  "a point with a default is released to that, and a hold over a kept value goes back to the kept one",
  async (t) => {
    const { call, register } = await plant();
    await call(CLI, "keep", TOPIC, 65);
    await call(CLI, "hold", TOPIC, 60, "1m");
    await call(CLI, "hold", `${ONE}/Damper`, 90, "1m");
    t.equal((await call(CLI, "release")).released.length, 2);
    t.same([register(1), register(1, 1)], [650, 20]);
    await call(CLI, "release", TOPIC);
    t.equal(register(1), 720);
    t.same(await call(CLI, "release", TOPIC), { released: [], failed: {} });
  },
);

t.test("a hold has its device as a task does", async (t) => {
  const { call } = await held("a");
  t.match(await call("b", "request_new_schedule", "b", "t", "HIGH", NOW), {
    info: "CONFLICTS_WITH_EXISTING_SCHEDULES",
    data: { a: { [`hold:${TOPIC}`]: Array } },
  });
  await t.rejects(call("b", "hold", `${ONE}/Damper`, 1, "1m", "HIGH"), { code: "LockError" });
  await t.rejects(call("b", "release", TOPIC), { code: "LockError" });
  t.equal(
    (await call("b", "request_new_schedule", "b", "t", "LOW", [ONE, "2013-12-06 15:20", "2013-12-06 16:00"])).result,
    "SUCCESS",
  );
  await t.rejects(call("a", "hold", TOPIC, 61, "30m"), {
    code: "LockError",
    message: /b has reserved .* from 2013-12-06 15:20/,
  });
  t.same((await call(CLI, "release", ONE)).released, [TOPIC], "an operator can end anyone's");
});

t.test("a hold is released when its holder stops, or it is pre-empted", async (t) => {
  const stopping = await held("a");
  await stopping.stopAgent("a");
  t.equal(stopping.register(1), 720);

  const { call, register, audit } = await plant();
  await call("a", "request_new_schedule", "a", "t1", "LOW_PREEMPT", NOW);
  await call("a", "hold", TOPIC, 60, "10m");
  await call("b", "request_new_schedule", "b", "t2", "HIGH", NOW);
  await call("b", "get_point", TOPIC);
  await call("b", "get_point", TOPIC);
  await call("b", "get_point", TOPIC);
  t.equal(register(1), 720);
  t.equal((await audit()).at(-1).why, "b pre-empted it");
});

t.test("a release is retried, with an alarm, until the device is back", async (t) => {
  const { line, clock, alarms, call, register, restart } = await held();
  const unit = line.units.get(1);
  line.units.delete(1);
  await clock.advance(11 * MINUTE);
  await restart({ reboot: true });
  await clock.advance(HOUR);
  t.match(alarms(), [/SetPoint is still overridden.*no reply from unit 1/]);
  t.match(await call(CLI, "holds"), [{ state: "releasing", error: /no reply/ }]);
  line.units.set(1, unit);
  await clock.advance(16 * SECOND);
  t.same([register(1), alarms()], [720, []]);
});

t.test("a device that reboots to its defaults gets the held value again", async (t) => {
  const { line, clock, register, endsIn, audit } = await held();
  line.unit(1).setWords("holding", 0, [500]);
  await clock.advance(6 * SECOND);
  t.equal(register(1), 600);
  t.has((await audit()).at(-1), { action: "reassert", from: 50, to: 60 });
  await endsIn(t, 10 * MINUTE - 6 * SECOND);
});

for (const step of [HOUR, -HOUR]) {
  t.test(
    `a hold lasts its own time when the clock is set by ${step} ms, and through a restart after that`,
    async (t) => {
      const { clock, restart, endsIn } = await held();
      clock.step(step);
      await clock.advance(MINUTE);
      await restart({ down: MINUTE, reboot: true });
      await endsIn(t, 8 * MINUTE);
    },
  );
}

t.test("after a kill a hold goes on if it has time left, and else is released", async (t) => {
  const early = await held();
  await early.restart({ down: MINUTE, meanwhile: () => early.clock.step(-HOUR) });
  await early.endsIn(t, 9 * MINUTE);

  const late = await held();
  await late.restart({ down: HOUR });
  t.equal(late.register(1), 720);
});

t.test("a board that boots with the wrong time ends a hold sooner, never later", async (t) => {
  const behind = await held();
  await behind.restart({ reboot: true, meanwhile: () => behind.clock.step(-6 * HOUR) });
  t.equal(behind.register(1), 720, "with a clock from before the hold");

  const stopped = await held();
  await stopped.restart({ down: 6 * HOUR, reboot: true, meanwhile: () => stopped.clock.step(-6 * HOUR + SECOND) });
  t.equal(stopped.register(1), 600, "with a clock that stood still");
  stopped.clock.step(6 * HOUR);
  await stopped.clock.advance(2 * SECOND);
  t.equal(stopped.register(1), 720, "and then gets the time");
});

t.test("a hold is released where it was made, whatever is edited meanwhile", async (t) => {
  const moved = { [ONE]: modbus(1, { points: { ...POINTS, SetPoint: { address: 2, writable: true } } }) };
  for (const [how, site] of [
    ["reload", { devices: moved }],
    ["restart", { devices: {} }],
    ["restart", { devices: { [ONE]: modbus(2) } }],
    ["reload", { read_only: true }],
  ]) {
    const { reload, restart, register, writes } = await held();
    await (how === "reload" ? reload(site) : restart({ site }));
    t.same(
      [register(1), writes().map(({ unit, address }) => [unit, address])],
      [
        720,
        [
          [1, 0],
          [1, 0],
        ],
      ],
      JSON.stringify(site).slice(0, 80),
    );
  }
  const { reload, endsIn } = await held();
  await reload({ devices: { [ONE]: modbus(1, { interval: "1m", retries: 3 }) } });
  await endsIn(t, 10 * MINUTE);
});

t.test("with no way back there is no hold", async (t) => {
  const { call, writes } = await plant({
    devices: { [ONE]: modbus(1, { points: { ...POINTS, Asleep: { address: 3, writable: true, invalid: [5] } } }) },
  });
  await t.rejects(call(CLI, "hold", `${ONE}/Asleep`, 1, "1m"), { code: "NoWayBack" });
  t.same(writes(), []);
});

t.test(
  "on a disk that fails, holds are released and values kept, and no hold begins that a restart would strand",
  async (t) => {
    const { call, state, alarms, clock, restart, register, writes } = await plant();
    await call(CLI, "hold", TOPIC, 60, "10s");
    state.reader.database.script("PRAGMA query_only = 1");
    await t.rejects(call(CLI, "hold", `${ONE}/Mode`, 0, "1m"), { code: "NotSaved", message: /was not written/ });
    t.equal(writes().length, 1);
    await call(CLI, "keep", `${ONE}/Damper`, 50);
    await clock.advance(10 * SECOND);
    t.match([register(1), register(1, 1), alarms()], [720, 50, [/cannot be saved/]]);
    state.reader.database.script("PRAGMA query_only = 0");
    await clock.advance(2 * SECOND);
    t.same(alarms(), []);
    await restart({ down: MINUTE });
    t.match(await call(CLI, "holds", true), { length: 1, 0: { topic: `${ONE}/Damper`, state: "kept" } });
  },
);

t.test("a hold whose write got no answer is put back, and one that was refused is forgotten", async (t) => {
  const { call, line, clock, register, writes } = await plant();
  line.wire.deliver = (frame, { fn }) => (fn === 16 && register(1) === 600 ? [] : [frame]);
  await t.rejects(call(CLI, "hold", TOPIC, 60, "1h"), { code: "Timeout" });
  await clock.advance(SECOND);
  t.equal(register(1), 720);
  const answer = line.unit(1).answer.bind(line.unit(1));
  line.unit(1).answer = (request) => (request[0] === 16 ? Buffer.of(0x90, 3) : answer(request));
  line.wire.requests.length = 0;
  await t.rejects(call(CLI, "hold", `${ONE}/Damper`, 60, "1h"), { code: "ModbusException" });
  await clock.advance(MINUTE);
  t.same([writes().length, await call(CLI, "holds", true)], [1, []]);
});

t.test("a point that gives no value is no proof that a failed write had no effect", async (t) => {
  for (const fault of ["unanswered", "refused"]) {
    const { call, line, clock, register } = await plant();
    const answer = line.unit(1).answer.bind(line.unit(1));
    const isHeld = () => register(1, 1) === 60;
    line.unit(1).answer = (request) => {
      const reply = answer(request);
      return request[0] === 3 || (fault === "refused" && isHeld()) ? Buffer.of(request[0] | 0x80, 4) : reply;
    };
    line.wire.deliver = (frame, { fn }) => (fault === "unanswered" && fn === 16 && isHeld() ? [] : [frame]);
    await t.rejects(call(CLI, "hold", `${ONE}/Damper`, 60, "1h"));
    await clock.advance(MINUTE);
    t.equal(register(1, 1), 20, fault);
  }
});

t.test("on BACnet a hold takes its priority and relinquishes it, even under a higher one", async (t) => {
  const points = {
    Cool: { object: "analogValue:0", writable: true, priority: 10 },
    Plain: { object: "analogValue:1", writable: true },
    Fan: { object: "binaryOutput:1", writable: true },
  };
  const { network, call, clock } = await plant({
    bacnet: { lan: { address: "10.0.0.1/24" } },
    devices: { ahu: { driver: "bacnet", device_id: 2, interval: "5s", points } },
  });
  const controller = network.controller("10.0.0.2", 2, 2);
  const [cool, plain] = controller.values;
  const fan = controller.add("Fan", { object: "binaryOutput:1", value: 1, writable: true });
  await clock.advance(10 * SECOND);
  cool.slots[7] = 80;
  t.has(await call(CLI, "hold", "ahu/Cool", 70.1, "1m"), { given: 70.1, value: 80 });
  await call(CLI, "hold", "ahu/Fan", false, "1m");
  cool.slots.fill(null);
  await clock.advance(6 * SECOND);
  t.same([cool.slots[9], fan.slots[15]], [70.1, 0], "it is asserted again after a reboot");

  const properties = (object) => controller.station.server.objects.get(object.id);
  for (const property of [PROPERTY.priorityArray, PROPERTY.relinquishDefault]) properties(plain).delete(property);
  await call(CLI, "hold", "ahu/Plain", 5, "1m");
  await clock.advance(61 * SECOND);
  t.ok([...cool.slots, ...fan.slots].every((slot) => slot === null));
  t.equal(plain.slots[15], 2.001, "one with no priority array gets its old value");
  t.equal(network.net.requests(SERVICE.writeProperty).length, 7);

  properties(cool).delete(PROPERTY.priorityArray);
  await call(CLI, "hold", "ahu/Cool", 60, "1m");
  await clock.advance(61 * SECOND);
  t.equal(cool.slots[9], null, "one that only hides its array is still relinquished");
});

t.test("a write that is refused, and takes effect even so, is put back", async (t) => {
  for (const [exception, delay] of [
    [4, 0],
    [4, 500],
    [6, 0],
  ]) {
    const { call, line, clock, register } = await plant();
    const answer = line.unit(1).answer.bind(line.unit(1));
    line.unit(1).answer = (request) => {
      if (request[0] !== 16 || request.readUInt16BE(6) !== 600) return answer(request);
      clock.after(delay, () => answer(request));
      return Buffer.of(0x90, exception);
    };
    await t.rejects(call(CLI, "hold", TOPIC, 60, "1h"), { code: "ModbusException", message: /being put back/ });
    await clock.advance(2 * SECOND);
    t.same([register(1), await call(CLI, "holds", true)], [720, []], `exception ${exception}`);
  }
});

t.test(
  "a write that gets exception 5 is a hold like any other once it shows, and is no hold if it never does",
  async (t) => {
    for (const takesEffect of [true, false]) {
      const { call, line, clock, register } = await plant();
      const answer = line.unit(1).answer.bind(line.unit(1));
      line.unit(1).answer = (request) => {
        if (request[0] !== 16 || request.readUInt16BE(6) !== 600) return answer(request);
        if (takesEffect) clock.after(500, () => answer(request));
        return Buffer.of(0x90, 5);
      };
      const held = call(CLI, "hold", TOPIC, 60, "1m");
      if (takesEffect) t.match(await held, { value: 60 });
      else await t.rejects(held, { code: "ModbusException", message: /being put back/ });
      await clock.advance(2 * MINUTE);
      t.same([register(1), await call(CLI, "holds", true)], [720, []]);
    }
  },
);

t.test("one place in the equipment has one hold at a time, whatever names lead to it", async (t) => {
  const points = {
    ...POINTS,
    Low: { address: 0, bit: 0, writable: true },
    Next: { address: 0, bit: 1, writable: true },
    Wide: { address: 0, type: "uint32", writable: true },
  };
  const { call, clock, register, line, reload } = await plant({
    devices: { d: modbus(1, { points }), alias: modbus(1) },
  });
  await call(CLI, "hold", "d/Low", true, "10s");
  await call(CLI, "hold", "d/Next", true, "20s");
  for (const topic of ["d/SetPoint", "d/Wide", "alias/SetPoint"])
    await t.rejects(call(CLI, "hold", topic, 60, "1m"), { code: "Busy", message: /same place .* as d\/Low/ });
  await clock.advance(MINUTE);
  t.equal(register(1), 720);

  await call(CLI, "hold", "d/SetPoint", 60, "1h");
  const unit = line.units.get(1);
  line.units.delete(1);
  await reload({ devices: { renamed: modbus(1) } });
  await clock.advance(MINUTE);
  line.units.set(1, unit);
  await call(CLI, "hold", "renamed/SetPoint", 61, "30s").catch(({ code }) => t.equal(code, "Busy"));
  await clock.advance(MINUTE);
  t.equal(register(1), 720, "after a rename while the device was away");
});

t.test("a kept value is released where it was written, whatever is edited meanwhile", async (t) => {
  const { SetPoint, ...others } = POINTS;
  for (const [topic, devices] of [
    [TOPIC, { [ONE]: modbus(1, { points: { ...others, SetPoint: { ...SetPoint, scale: 1 } } }) }],
    [TOPIC, {}],
    [`${ONE}/setpoint`, { [ONE]: modbus(1, { points: { setpoint: SetPoint } }) }],
    ["new/Name", { new: modbus(1, { points: { Name: SetPoint } }) }],
  ]) {
    const { call, reload, register } = await plant();
    await call(CLI, "keep", TOPIC, 60);
    await reload({ devices });
    t.match(await call(CLI, "holds", true), [{ topic, value: 60, state: "kept" }]);
    t.same([(await call(CLI, "release", topic)).released, register(1)], [[topic], 720]);
  }
});

t.test("a hold ends when its value falls outside a new range, and is not asserted under an override", async (t) => {
  const narrowed = await held();
  await narrowed.reload({ devices: { [ONE]: modbus(1, { points: { SetPoint: { ...POINTS.SetPoint, min: 65 } } }) } });
  t.equal(narrowed.register(1), 720);

  const { callDriver, line, clock, register } = await held();
  await callDriver(CLI, "set_override_on", "campus/*", 600, false);
  line.unit(1).setWords("holding", 0, [500]);
  await clock.advance(MINUTE);
  t.equal(register(1), 500);
});

t.test(
  "an agent that is removed while the gateway is down loses its hold, and an operator can cancel its task",
  async (t) => {
    const { call, restart, register } = await plant({ agents: { a: { use: "listener" } } });
    await call("a", "request_new_schedule", "a", "t", "HIGH", NOW);
    await call("a", "hold", TOPIC, 60, "10m");
    await restart({ site: { agents: {} } });
    t.equal(register(1), 720);
    t.equal((await call("b", "request_cancel_schedule", "a", "t")).info, "AGENT_ID_TASK_ID_MISMATCH");
    t.equal((await call(CLI, "request_cancel_schedule", "a", "t")).result, "SUCCESS");
  },
);

t.test("each write's record is committed at once, and within a second in a flood", async (t) => {
  const { call, clock, history } = await plant({ historian: { commit_interval: "1m" } });
  const committed = () => [...history.scan({ topics: ["record/audit"] })].flat().length;
  for (let n = 0; n < 5; n++) await call(CLI, "keep", TOPIC, 60 + n);
  t.equal(committed(), 5);
  for (let n = 0; n < 60; n++) await call(CLI, "keep", TOPIC, 60);
  await clock.advance(SECOND);
  t.equal(committed(), 65);
});
