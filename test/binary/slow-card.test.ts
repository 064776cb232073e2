import t from "tap";
import { cardUnder } from "../support/card.ts";
import { alarmLike, alarmsIn, BEFORE, callIn, HELD, heldSite } from "../support/held-site.ts";
import { needs } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";

const HOLDS = 20;
const CARDS = {
  "every sync at 3 s": { syncMs: 3000 },
  "one sync in three at 3 s": { syncMs: 3000, syncEvery: 3 },
  "every sync at 0.5 s": { syncMs: 500 },
};

for (const [name, knobs] of Object.entries(CARDS)) {
  t.test(`with ${name}, no poll is missed and 20 holds end within 1 s of their time`, needs("gcc"), async (t) => {
    const { plenum, hold, polls, writes, values } = await heldSite(t, HOLDS);
    const card = cardUnder(t, plenum);
    const gateway = await card.run();
    await callIn(plenum, "platform.historian", "flush");
    card.set(knobs);
    polls.length = 0;
    const held = await Promise.all(Array.from({ length: HOLDS }, (_, n) => hold(n, 20_000)));
    t.same(values(), Array(HOLDS).fill(HELD));
    t.same(
      writes.map(({ address }) => address),
      held.map(({ topic }) => Number(topic.slice("rtu/P".length))).sort((a, b) => a - b),
      "the writes keep their order",
    );
    await eventually("all are released", () => values().every((value) => value === BEFORE));
    const lateness = writes.slice(HOLDS).map(({ address, time }) => time - Date.parse(held[address].until));
    t.ok(lateness.length === HOLDS && lateness.every((ms) => ms > -50 && ms < 1000), `late by ${lateness} ms`);

    const seconds = polls.map((time) => Math.floor(time / 1000));
    t.equal(new Set(seconds).size, seconds.at(-1) - seconds[0] + 1, `${polls.length} polls, one in each second`);
    t.ok(await alarmLike(plenum, new RegExp(`card or disk that holds ${plenum.home} \\(.+\\) is slow`)));
    t.equal((await alarmsIn(plenum)).length, 1, "and nothing else is blamed");

    card.heal();
    await eventually("the alarm has ended", async () => {
      await plenum.output("pub", "record/tick", "1");
      await callIn(plenum, "platform.historian", "flush");
      return (await alarmsIn(plenum)).length === 0;
    });
    t.equal(await gateway.stop("SIGTERM"), 0);
    const stored = new Set(
      (await plenum.exported("--topic", "meter/*")).map((row) => Math.floor(Date.parse(row.timestamp) / 1000)),
    );
    t.same(
      seconds.filter((second) => !stored.has(second)),
      [],
      "every poll is stored",
    );
  });
}

t.test("while no sync ends, a hold is not written, and a release still goes to the wire", needs("gcc"), async (t) => {
  const { plenum, hold, values, polls } = await heldSite(t, 2);
  const card = cardUnder(t, plenum);
  const gateway = await card.run();
  await hold(0, 3_600_000);
  card.set({ syncMs: 120_000 });
  const waiting = hold(1, 3_600_000).catch((error) => error);
  await eventually("the new hold is listed", async () => (await plenum.json("holds")).length === 2);
  const releasing = callIn(plenum, "platform.actuator", "release", "rtu/P0").catch((error) => error);
  await eventually("the first is released", () => values()[0] === BEFORE);
  const count = polls.length;
  await eventually("polls go on", () => polls.length > count + 1);
  t.same(values(), [BEFORE, BEFORE]);

  await gateway.stop("SIGKILL");
  t.match(
    await Promise.all([waiting, releasing]),
    [{ code: "Stopped" }, { code: "Stopped" }],
    "neither was called done",
  );
  card.heal();
  await card.run();
  await eventually("nothing is held", async () => (await plenum.json("holds")).length === 0);
  t.same(values(), [BEFORE, BEFORE]);
});

t.test("a first start on a slow card polls before its files are made", needs("gcc"), async (t) => {
  const { plenum, polls } = await heldSite(t, 1);
  const card = cardUnder(t, plenum, { syncMs: 120_000 });
  await card.run();
  await eventually("it has polled", () => polls.length >= 3);
  card.heal();
  t.ok((await plenum.exported("--topic", "meter/*")).length >= 2);
});

t.test("the writes of one call share their wait for a slow card, and keep their order", needs("gcc"), async (t) => {
  const { plenum, writes } = await heldSite(t, HOLDS);
  const card = cardUnder(t, plenum);
  await card.run();
  await callIn(plenum, "platform.historian", "flush");
  card.set({ syncMs: 3000 });
  const order = Array.from({ length: HOLDS }, (_, n) => (7 * n) % HOLDS);
  const errors = await callIn(
    plenum,
    "platform.driver",
    "set_multiple_points",
    "rtu",
    order.map((n) => [`P${n}`, HELD]),
  );
  t.same([errors, writes.map(({ address }) => address)], [{}, order]);
});
