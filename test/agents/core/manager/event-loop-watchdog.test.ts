// Whom the watcher blames. Each case really blocks this process, for longer than it takes to name an agent.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { EventLoopWatchdog } from "../../../../agents/core/manager/isolation/event-loop-watchdog.ts";
import { whileWaitingForDisk } from "../../../../src/common/disk-wait.ts";
import { runBuiltInTurn } from "../../../../src/kernel/built-in-turns.ts";
import { SlowTurns } from "../../../../src/kernel/slow-turns.ts";
import { scratch } from "../../../support/scratch.ts";

const LONG_STALL = 5000;

/** `stall` keeps the event loop at `step` until an agent is named or `ms` have passed, and gives the names. */
async function watched(t, home = scratch(t)) {
  const watchdog = new EventLoopWatchdog(home, "# ");
  const [first, second] = ["first", "second"].map((key) => watchdog.suspect(key, key));
  t.teardown(() => [first, second].map(({ forget }) => forget()));
  const path = join(home, "stall.json");
  function stall(ms, step = () => undefined) {
    const read = () => (existsSync(path) ? readFileSync(path, "utf8") : "");
    for (const end = performance.now() + ms; performance.now() < end && !read(); ) step();
    return JSON.parse(read() || "{}");
  }
  await watchdog.saved();
  return { first, second, stall };
}

const waitForDisk = (ms) => whileWaitingForDisk(() => Bun.sleepSync(ms));

t.test("an agent is not blamed for its waits for a slow disk", async (t) => {
  const { first, stall } = await watched(t);
  t.same(
    first.run(() => stall(LONG_STALL, () => waitForDisk(1000))),
    {},
  );
});

t.test("one that waits for a sound disk without end is, and earlier bars are kept with it", async (t) => {
  const home = scratch(t);
  writeFileSync(join(home, "stall.json"), '{"earlier": true}');
  const { first, stall } = await watched(t, home);
  t.same(
    first.run(() => stall(30_000, () => waitForDisk(5))),
    { earlier: true, first: true },
  );
});

t.test("one that awaits something is not blamed for the turn of a built-in agent", async (t) => {
  const { first, stall } = await watched(t);
  first.run(() => new Promise(() => undefined));
  t.same(
    runBuiltInTurn(() => stall(LONG_STALL)),
    {},
  );
});

t.test("idle agents are not blamed for a stall of unknown cause", async (t) => {
  const { first, stall } = await watched(t);
  first.run(() => undefined);
  await Bun.sleep(10);
  t.same(stall(LONG_STALL), {});
});

t.test("a loop in the promise that an agent's timer settles is probably that agent's", async (t) => {
  const { second, stall } = await watched(t);
  await new Promise((resolve) => setTimeout(() => second.run(resolve)));
  await undefined;
  t.same(stall(30_000), { second: false });
});

t.test("turns that are slow only for the disk raise no alarm, and the log says once what to use", async (t) => {
  const lines = [];
  const turns = new SlowTurns("a", { monotonic: () => 0 }, { warn: (line) => lines.push(line) });
  for (let count = 0; count < 4; count++) {
    waitForDisk(300);
    t.equal(turns.note(300), undefined);
  }
  t.match(lines.join("\n"), /^The gateway waited .* state.save does not wait.$/);
});
