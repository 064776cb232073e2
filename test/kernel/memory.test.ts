import t from "tap";
import { z } from "zod";
import { budgetFor, cgroupLimit, parseMemory } from "../../src/common/memory-budget.ts";
import { MemoryPool } from "../../src/common/memory-pool.ts";
import { checkExpansion } from "../../src/common/value-size.ts";
import { checkedMethod } from "../../src/kernel/rpc.ts";
import { testKernel } from "../support/kernel.ts";

process.env.PLENUM_MEMORY = "512MB";
const MB = 2 ** 20;

t.test("the budget follows PLENUM_MEMORY, and the lowest limit of the cgroups above", async (t) => {
  t.equal(budgetFor("inbox"), 16 * MB);
  t.same(["512MB", "512 MiB", "0.5g"].map(parseMemory), Array(3).fill(512 * MB));
  for (const text of ["512", "0MB", "lots"]) t.throws(() => parseMemory(text), { code: "BadMemory" }, text);
  const limitWith = (files) => cgroupLimit((path) => files[path] ?? "");
  const second = {
    "/proc/self/cgroup": "0::/a/b\n",
    "/sys/fs/cgroup/a/b/memory.max": "max\n",
    "/sys/fs/cgroup/a/memory.max": "300\n",
  };
  const first = { "/proc/self/cgroup": "4:memory:/a\n", "/sys/fs/cgroup/memory/memory.limit_in_bytes": "200\n" };
  t.same([second, first, {}].map(limitWith), [300, 200, Infinity]);
});

t.test("a stuck agent's inbox fills by bytes, and another agent loses nothing", async (t) => {
  const { start, clock, statusOf } = testKernel();
  const taken = { stuck: 0, brisk: 0 };
  start("stuck", ({ bus }) => bus.subscribe("photo", () => ++taken.stuck && new Promise(() => {})));
  start("brisk", ({ bus }) => bus.subscribe("photo", () => taken.brisk++));
  const { bus } = start("camera");
  for (let n = 0; n < 40; n++) {
    bus.publish("photo", "x".repeat(MB));
    await clock.advance(1);
  }
  t.same(taken, { stuck: 16, brisk: 40 });
  t.match(statusOf("stuck").alarms, [{ key: "kernel/overflow", text: /lost 24 messages/ }]);
});

t.test("a message for many of one agent's subscriptions counts once", async (t) => {
  const { start, clock } = testKernel();
  let taken = 0;
  start("streams", ({ bus }) => Array.from({ length: 32 }, () => bus.subscribe("photo", () => taken++)).length);
  start("camera").bus.publish("photo", "x".repeat(2 * MB));
  await clock.advance(1);
  t.equal(taken, 32);
});

t.test("old alarms give way to new ones, and an alarm counts them", async (t) => {
  const { start, statusOf } = testKernel();
  const { health } = start("worrier");
  for (let n = 0; n < 1000; n++) health.alert(`fault/${n}`, "x".repeat(100_000));
  const { alarms } = statusOf("worrier");
  const kept = alarms.filter(({ key }) => key.startsWith("fault/"));
  t.ok(JSON.stringify(alarms).length < 1.1 * budgetFor("alarms"));
  t.equal(kept.at(-1).key, "fault/999");
  t.match(alarms.find(({ key }) => key === "kernel/alarms").text, `dropped ${1000 - kept.length} old ones`);
});

t.test("in a full pool the largest holder gives way, and a modest one always has room", async (t) => {
  const pool = new MemoryPool("unsentMessages");
  const evicted = [];
  const [large, middling, modest] = ["large", "middling", "modest"].map((name) => pool.open(() => evicted.push(name)));
  large.add(10 * MB);
  middling.add(6 * MB);
  t.same([modest.tryAdd(MB), modest.tryAdd(1000), large.addOrEvict(MB)], [false, true, false]);
  t.same([modest.addOrEvict(1000), evicted], [true, []]);
  t.ok(modest.addOrEvict(MB));
  t.same([evicted, pool.used], [["large"], 7 * MB + 2000]);
});

t.test("JSON is refused by its values, and not by what its strings hold", async (t) => {
  const objects = "{},".repeat(1_000_000);
  t.throws(() => checkExpansion(`[${objects}0]`), { code: "TooLarge" });
  t.throws(() => checkExpansion(`["\\\\",${objects}0]`), { code: "TooLarge" });
  t.ok(checkExpansion(`["\\"${objects}"]`) < 4 * MB);
});

t.test("a short list of wrong arguments is faulted whole, and a long one at its first", async (t) => {
  const method = checkedMethod("label", { params: { names: z.array(z.string()) } }, () => {});
  const callWith = (count) => () => method([Array(count).fill(0)], {}, { caller: "test" });
  t.throws(callWith(2), /names\.0: .*; names\.1: /);
  t.throws(callWith(100_000), /^label: names\.0: [^;]*$/);
});
