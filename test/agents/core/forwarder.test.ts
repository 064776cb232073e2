import t from "tap";
import { Delivery } from "../../../agents/core/forwarder/delivery.ts";
import { MINUTE, SECOND } from "../../../src/common/duration.ts";
import { Refused, TryLater } from "../../../src/index.ts";
import { History } from "../../../src/store/history.ts";
import { sealAll, trimTo } from "../../support/history.ts";
import { testKernel } from "../../support/kernel.ts";

function setUp() {
  const parts = testKernel();
  const context = parts.start("forwarder");
  const history = new History(":memory:");
  let next = 0;
  return {
    ...parts,
    history,
    alarms: () => parts.statusOf("forwarder").alarms.map(({ text }) => text),
    add(count, padding = {}) {
      for (let n = 0; n < count; n++)
        history.append({ source: "d", time: parts.clock.now() * 1000, values: { n: next++, ...padding }, meta: {} });
      history.commit();
    },
    deliver(name, behave = () => {}, keys = {}) {
      const [got, topics] = [[], new Set()];
      const send = async (readings) => {
        await behave(readings);
        for (const { topic } of readings) topics.add(topic);
        got.push(...readings.filter(({ topic }) => topic === "d/n").map(({ value }) => value));
      };
      const route = {
        name,
        keys: { exclude: [], prefix: "", timeout: 60 * MINUTE, ...keys },
        open: () => ({ batchSize: 4, send }),
        redact: (text) => text,
      };
      return { got, topics, delivery: new Delivery(route, history, context) };
    },
  };
}

const upTo = (count) => [...Array(count).keys()];

t.test(
  "an outage shows as a backlog in readings and time, delays no other destination, and ends with all delivered",
  async (t) => {
    const { add, deliver, clock, alarms } = setUp();
    let isDown = true;
    const far = deliver("far", () => isDown && Promise.reject(new Error("connection refused")));
    const hung = deliver("hung", () => new Promise(() => {}));
    const near = deliver("near");
    add(10);
    await clock.advance(10 * MINUTE);
    t.same(near.got, upTo(10));
    t.has(far.delivery.status, {
      state: "failing",
      backlog: 10,
      backlog_ms: 10 * MINUTE,
      last_error: "connection refused",
    });
    t.match(alarms(), [/^far: connection refused/]);
    t.match(hung.delivery.status, { state: "failing", last_error: /slow to answer/ });
    hung.delivery.close();
    add(3);
    isDown = false;
    await clock.advance(15 * SECOND);
    t.same(far.got, upTo(13));
    t.has(far.delivery.status, { state: "ok", backlog: 0, backlog_ms: 0, delivered: 13 });
    t.same(alarms(), []);
  },
);

t.test("a new delivery of the same name goes on from the cursor, whatever the clock does", async (t) => {
  const { add, deliver, clock } = setUp();
  const first = deliver("hq");
  add(5);
  await clock.advance();
  first.delivery.close();
  clock.step(-60 * MINUTE);
  add(2);
  const second = deliver("hq");
  await clock.advance();
  t.same([first.got, second.got], [upTo(5), [5, 6]]);
});

t.test("a reading that is refused is counted, and the queue moves on", async (t) => {
  const { add, deliver, clock, alarms } = setUp();
  const { got, delivery } = deliver(
    "hq",
    (readings) => readings.some(({ value }) => value === 2) && Promise.reject(new Refused("too odd")),
  );
  add(6);
  await clock.advance();
  t.same(got, [0, 1, 3, 4, 5]);
  t.has(delivery.status, { state: "ok", backlog: 0, rejected: 1 });
  t.match(alarms(), [/rejected 1 reading.*d\/n: too odd/]);
});

t.test("a destination that refuses everything is an outage, and costs no reading", async (t) => {
  const { add, deliver, clock } = setUp();
  const { delivery } = deliver(
    "hq",
    (readings) => readings.length > 0 && Promise.reject(new Refused("column x is null")),
  );
  add(6);
  await clock.advance(MINUTE);
  t.match(delivery.status, {
    state: "failing",
    backlog: 6,
    rejected: 0,
    last_error: /refuses every reading: column x is null/,
  });
});

t.test("each reading is delivered, or counted as dropped with an alarm", async (t) => {
  const { add, deliver, clock, history, alarms } = setUp();
  let isDown = true;
  const { got, delivery } = deliver("hq", () => isDown && Promise.reject(new Error("down")));
  add(400, { padding: "x".repeat(10_000) });
  trimTo(history, { size: 3e6 });
  isDown = false;
  await clock.advance(MINUTE);
  const { dropped, delivered } = delivery.status;
  t.ok(dropped > 0);
  t.equal(dropped + delivered, 800);
  t.same(got, upTo(400).slice(dropped / 2));
  t.match(alarms(), [new RegExp(`will never get ${dropped} readings`)]);
});

t.test("a filter, a prefix and a rate cap apply to their own destination", async (t) => {
  const { add, deliver, clock } = setUp();
  const some = deliver("some", undefined, { topics: ["d/*"], exclude: ["*/n"], prefix: "shop/" });
  const slow = deliver("slow", undefined, { topics: ["d/n"], max_rate: 2 });
  add(40, { other: 1 });
  await clock.advance(10 * SECOND);
  t.same([[...some.topics], some.delivery.status.backlog], [["shop/d/other"], 0]);
  t.same(slow.got, upTo(21));
  await clock.advance(10 * SECOND);
  t.same(slow.got, upTo(40));
});

t.test("a send that hangs is given up and made again, and a server's wait is honoured", async (t) => {
  const { add, deliver, clock } = setUp();
  const tries = [];
  const answers = [() => new Promise(() => {}), () => Promise.reject(new TryLater("busy", 5 * MINUTE))];
  const behave = (readings) => readings.length > 0 && tries.push(clock.monotonic()) && answers.shift()?.();
  add(2);
  const { got } = deliver("hq", behave, { timeout: 30 * SECOND });
  await clock.advance(10 * MINUTE);
  t.same(got, [0, 1]);
  t.ok(tries[1] >= 30 * SECOND && tries[1] <= 31 * SECOND, `the second try is at ${tries[1]}`);
  t.equal(tries[2] - tries[1], 5 * MINUTE);
});

t.test("a replay sends what is not older than its time, sealed or not, and the site file's is made once", async (t) => {
  const { add, deliver, clock, history } = setUp();
  const start = 1000 * clock.now();
  for (let minute = 0; minute < 6; minute++, await clock.advance(MINUTE)) {
    add(1);
    if (minute === 3) sealAll(history);
  }
  const keys = { replay_from: start + 2 * 60e6 };
  const first = deliver("hq", undefined, keys);
  await clock.advance();
  t.same(first.got.splice(0), [2, 3, 4, 5]);
  first.delivery.replay(start + 60e6);
  await clock.advance();
  t.same(first.got, [1, 2, 3, 4, 5]);
  first.delivery.close();
  add(1);
  const second = deliver("hq", undefined, keys);
  await clock.advance();
  t.same(second.got, [6]);
});
