// The examples and failure names of VOLTTRON's user guide, section 3.3.
import t from "tap";
import { parseDate } from "../../../../src/common/dates.ts";
import { HOUR, MINUTE, SECOND } from "../../../../src/common/duration.ts";
import { plant } from "../../../support/actuator.ts";

const [ONE, TWO] = ["campus/building/device1", "campus/building/device2"];
const slot = (device, start, end) => [device, `2013-12-06 ${start}:00`, `2013-12-06 ${end}:00`];
const EXAMPLE = [slot(ONE, "16:00", "16:20"), slot(ONE, "18:00", "18:20"), slot(TWO, "16:00", "16:20")];
const NOW = [slot(ONE, "15:00", "15:30")];
const SUCCESS = { result: "SUCCESS", info: "", data: {} };

async function setUp(keys) {
  const parts = await plant(keys);
  return {
    ...parts,
    reserve: (agent, task, priority, slots) => parts.call(agent, "request_new_schedule", agent, task, priority, slots),
  };
}

t.test("a task is scheduled, used and cancelled by RPC", async (t) => {
  const { call, reserve, clock, register } = await setUp();
  t.same(await reserve("a", "some task", "LOW", EXAMPLE), SUCCESS);
  t.equal(await call("b", "get_point", `${ONE}/SetPoint`), 72, "a read needs no lock");
  await t.rejects(call("a", "set_point", "a", `${ONE}/Damper`, 1), { code: "LockError" }, "before its slot");
  await clock.advance(HOUR);
  t.equal(await call("a", "set_point", "a", `${ONE}/Damper`, "0.0"), 0);
  await clock.advance(20 * MINUTE);
  await t.rejects(call("a", "set_point", "a", `${ONE}/Damper`, 1), { code: "LockError" }, "between its slots");
  t.equal(register(1, 1), 0, "the value stays");
  t.same(await call("a", "request_cancel_schedule", "a", "some task"), SUCCESS);
  t.same(
    await reserve("b", "some task", "LOW", slot(ONE, "18:00", "18:20")),
    SUCCESS,
    "one slot need not be in a list",
  );
});

t.test(
  "a task is scheduled, used and cancelled by topics, with results on both the guide's topic and VOLTTRON's",
  async (t) => {
    const { publish, heard } = await setUp();
    const headers = { type: "NEW_SCHEDULE", requesterID: "label", taskID: "t", priority: "LOW" };
    await publish("a", "schedule/request", NOW, headers);
    t.match(heard(), [
      {
        topic: "schedule/result",
        message: SUCCESS,
        headers: { type: "NEW_SCHEDULE", requesterID: "a", taskID: "t", time: /\+00:00$/ },
      },
      {
        topic: "schedule/response",
        message: SUCCESS,
        headers: { type: "NEW_SCHEDULE", requesterID: "label", taskID: "t" },
      },
      { topic: `schedule/announce/${ONE}`, headers: { requesterID: "label", agentID: "a", taskID: "t" } },
    ]);
    const replies = () =>
      heard().map(({ topic, message, headers }) => [topic.replace(`/${ONE}`, ""), message, headers.requesterID]);
    await publish("b", `get/${ONE}/SetPoint`);
    t.same(replies(), [["value/SetPoint", 72, "b"]]);
    for (const [point, sent, written, value] of [
      ["SetPoint", 70.04, 70.04, 70],
      ["SetPoint", [71], 71, 71],
      ["Damper", 0, 0, 0],
      ["Fan", false, false, false],
      ["Fan", [1], 1, true],
    ]) {
      await publish("a", `set/${ONE}/${point}`, sent);
      t.strictSame(replies(), [
        [`write/${point}`, written, "a"],
        [`value/${point}`, value, "a"],
      ]);
    }
    await publish("a", `revert/point/${ONE}/SetPoint`);
    await publish("a", `revert/device/${ONE}`);
    t.same(replies(), [
      ["reverted/point/SetPoint", null, "a"],
      ["reverted/device", null, "a"],
    ]);
    await publish("a", "schedule/request", null, { ...headers, type: "CANCEL_SCHEDULE" });
    t.match(heard("schedule/response"), [{ message: SUCCESS, headers: { type: "CANCEL_SCHEDULE" } }]);
  },
);

t.test("every message gives back the requester's label, also after a restart", async (t) => {
  const { call, publish, heard, reserve, restart, clock } = await setUp();
  const names = () =>
    heard().map(({ topic, headers }) => `${topic.replace(/\/campus.*/, "")} ${headers.requesterID} ${headers.agentID}`);
  await call("a", "request_new_schedule", "mine", "t", "LOW_PREEMPT", NOW);
  t.same(names(), ["schedule/result a a", "schedule/response mine a", "schedule/announce mine a"]);
  for (const topic of ["get/ONE/Damper", "get/ONE/Nothing", "set/ONE/Damper", "revert/point/ONE/Damper"])
    await publish("a", topic.replace("ONE", ONE), 1, { requesterID: "asker" });
  t.same(names(), ["value asker a", "error asker a", "write asker a", "value asker a", "reverted/point asker a"]);
  await call("a", "set_point", "one", `${ONE}/Damper`, 1);
  await call("a", "set_multiple_points", "many", [[`${ONE}/Damper`, 2]]);
  await call("a", "revert_device", "all", ONE);
  t.same(names(), ["write one a", "value one a", "write many a", "value many a", "reverted/device all a"]);
  for (const requesterID of ["", 7, "x".repeat(256), "platform.driver", "a"]) {
    await publish("b", `get/${ONE}/Damper`, null, { requesterID });
    t.same(names(), ["value b b"], "but not what is no name, or another's identity");
  }

  await restart();
  await clock.advance(SECOND);
  heard();
  await reserve("b", "urgent", "HIGH", NOW);
  t.same(names(), [
    ...["schedule/result mine a", "schedule/response mine a"],
    ...["schedule/result b b", "schedule/response b b"],
    "schedule/announce mine a",
  ]);
});

t.test("a schedule request by topic needs no requesterID", async (t) => {
  const { publish, heard } = await setUp();
  for (const type of ["NEW_SCHEDULE", "CANCEL_SCHEDULE"]) {
    await publish("a", "schedule/request", NOW, { type, taskID: "t", priority: "LOW" });
    t.match(heard("schedule/response"), [{ message: SUCCESS, headers: { type, requesterID: "a" } }]);
  }
});

t.test("errors go to the point's error topic, as LockError, ValueError or the driver's own", async (t) => {
  const { publish, heard, reserve, line } = await setUp();
  const errorOf = async (...args) => {
    await publish(...args);
    return heard("error/")[0];
  };
  await reserve("a", "t", "LOW", NOW);
  t.match(await errorOf("b", `set/${ONE}/Damper`, 1, { requesterID: "a" }), {
    topic: `error/${ONE}/Damper`,
    headers: { requesterID: "b" },
    message: { type: "LockError", value: /does not have this lock/ },
  });
  t.same((await errorOf("a", `set/${ONE}/Damper`)).message, { type: "ValueError", value: "missing argument" });
  t.match((await errorOf("a", `get/${ONE}/Nothing`)).message, { type: "UnknownPoint" });
  line.unit(1).tables.holding.delete(1);
  t.match((await errorOf("a", `set/${ONE}/Damper`, 1)).message, { type: "ModbusException", value: /exception 2/ });
});

t.test("each failure has the guide's name", async (t) => {
  const { call, reserve, publish, heard, clock } = await setUp();
  await reserve("a", "t1", "LOW", EXAMPLE);
  const failures = {
    MISSING_TASK_ID: () => reserve("b", null, "LOW", NOW),
    MISSING_AGENT_ID: () => call("b", "request_new_schedule", null, "t", "LOW", NOW),
    TASK_ID_ALREADY_EXISTS: () => reserve("b", "t1", "LOW", NOW),
    MISSING_PRIORITY: () => reserve("b", "t", null, NOW),
    INVALID_PRIORITY: () => reserve("b", "t", "High", NOW),
    MALFORMED_REQUEST_EMPTY: () => reserve("b", "t", "LOW", []),
    REQUEST_CONFLICTS_WITH_SELF: () => reserve("b", "t", "LOW", [...NOW, slot(`/${ONE}/`, "15:29", "15:40")]),
    'MALFORMED_REQUEST: ValueError: "noon" is not a date and time': () =>
      reserve("b", "t", "LOW", [[ONE, "noon", "one"]]),
    "MALFORMED_REQUEST: ValueError: a slot ends before it starts": () =>
      reserve("b", "t", "LOW", [slot(ONE, "15:30", "15:00")]),
    "MALFORMED_REQUEST: ValueError: a slot is [device, start, end]": () =>
      reserve("b", "t", "LOW", [[ONE, "2013-12-06"]]),
    "MALFORMED_REQUEST: TypeError: taskid must be a nonempty string": () => reserve("b", 7, "LOW", NOW),
    TASK_ID_DOES_NOT_EXIST: () => call("a", "request_cancel_schedule", "a", "t2"),
    AGENT_ID_TASK_ID_MISMATCH: () => call("b", "request_cancel_schedule", "a", "t1"),
    async INVALID_REQUEST_TYPE() {
      heard();
      await publish("b", "schedule/request", NOW, { type: "NEW" });
      return heard("schedule/result")[0].message;
    },
  };
  for (const [info, ask] of Object.entries(failures)) t.same(await ask(), { result: "FAILURE", info, data: {} });
  t.same(await reserve("b", "t", "LOW", [slot(ONE, "16:10", "18:10")]), {
    result: "FAILURE",
    info: "CONFLICTS_WITH_EXISTING_SCHEDULES",
    data: { a: { t1: EXAMPLE.slice(0, 2) } },
  });
  t.same(
    await reserve("b", "t", "LOW", [
      slot(ONE, "16:20", "17:00"),
      slot(ONE, "17:00", "18:00"),
      slot("no/such/device", "16:00", "17:00"),
    ]),
    SUCCESS,
    "slots may touch",
  );
  clock.step(4 * HOUR);
  t.equal((await call("a", "request_cancel_schedule", "a", "t1")).info, "TASK_ID_DOES_NOT_EXIST", "a finished task");
});

t.test("only HIGH pre-empts: LOW until it has started anywhere, and LOW_PREEMPT at any time", async (t) => {
  const LATER = [slot(ONE, "16:00", "16:20")];
  for (const first of ["HIGH", "LOW", "LOW_PREEMPT"]) {
    for (const hasStarted of [false, true]) {
      for (const second of ["HIGH", "LOW", "LOW_PREEMPT"]) {
        const { reserve, clock } = await setUp();
        await reserve("a", "first", first, hasStarted ? [...LATER, slot(TWO, "15:00", "15:01")] : LATER);
        clock.step(5 * MINUTE);
        const wins = second === "HIGH" && (first === "LOW_PREEMPT" || (first === "LOW" && !hasStarted));
        t.equal(
          (await reserve("b", "second", second, LATER)).result,
          wins ? "SUCCESS" : "FAILURE",
          `${second} after ${first}, started: ${hasStarted}`,
        );
      }
    }
  }
});

t.test("a running task that is pre-empted is told, and keeps its device for the grace time", async (t) => {
  const { reserve, call, clock, heard } = await setUp({ actuator: { preempt_grace_time: 30 } });
  await reserve("a", "loser", "LOW_PREEMPT", [...NOW, slot(TWO, "16:00", "17:00")]);
  heard();
  t.same(await reserve("b", "winner", "HIGH", NOW), {
    result: "SUCCESS",
    info: "TASK_WERE_PREEMPTED",
    data: [["a", "loser"]],
  });
  const messages = heard();
  t.match(messages[0], {
    topic: "schedule/result",
    headers: { type: "CANCEL_SCHEDULE", requesterID: "a", taskID: "loser" },
    message: { result: "PREEMPTED", data: { agentID: "b", taskID: "winner" } },
  });
  t.has(messages.at(-1).headers, { requesterID: "a", window: 30 });
  t.equal(await call("a", "set_point", "a", `${ONE}/Damper`, 1), 1);
  await t.rejects(call("b", "set_point", "b", `${ONE}/Damper`, 2), { code: "LockError" });
  await clock.advance(30 * SECOND);
  t.equal(heard("schedule/announce")[0].headers.requesterID, "b");
  await t.rejects(call("a", "set_point", "a", `${ONE}/Damper`, 1), { code: "LockError" });
  t.equal(await call("b", "set_point", "b", `${ONE}/Damper`, 2), 2);
  t.same(await reserve("c", "other", "LOW", [slot(TWO, "16:00", "17:00")]), SUCCESS, "its later slots are gone");
});

t.test(
  "a holder is announced as its slot starts and at each interval from then, and the schedule survives a restart",
  async (t) => {
    const { reserve, clock, heard, restart } = await setUp({ actuator: { schedule_publish_interval: "5m" } });
    await reserve("a", "t", "LOW", [slot(ONE, "15:02", "15:12")]);
    await restart({ reboot: true });
    await clock.advance(20 * MINUTE);
    t.same(
      heard("schedule/announce").map(({ headers }) => headers.window),
      [600, 300],
    );
  },
);

t.test("dates read as Python spells them, and those with no zone are the site's", async (t) => {
  const local = [
    "2013-12-06 16:00:00",
    "2013-12-06T16:00:00.000000",
    "2013-12-06 16:00",
    "12/6/2013 4:00 PM",
    "12-06-2013 16:00:00",
    "2013/12/06 16:00:00",
    "Fri Dec  6 16:00:00 2013",
    "December 6, 2013 4:00pm",
    "06 Dec 2013 16:00",
    "20131206T160000",
  ];
  const zoned = [
    "2013-12-06 22:00:00+00:00",
    "2013-12-06 22:00:00.000000Z",
    "2013-12-06T14:00:00-0800",
    "2013-12-06 22:00:00 UTC",
    "Fri, 06 Dec 2013 22:00:00 GMT",
    "Fri, 06 Dec 2013 23:00:00 +0100",
  ];
  for (const text of [...local, ...zoned])
    t.equal(parseDate(text, "America/Chicago"), Date.parse("2013-12-06T22:00Z"), text);
  t.equal(parseDate("2013-07-06 12:30 am", "America/Chicago"), Date.parse("2013-07-06T05:30Z"), "daylight saving");
  for (const text of ["2013-02-30 10:00", "13/13/2013", "2013-12-06 16:00 EST", "2013-12-06 25:00", "16:00", "", 5])
    t.equal(parseDate(text, "UTC"), undefined, String(text));
});
