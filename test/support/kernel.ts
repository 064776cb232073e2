import { defineAgent } from "../../src/index.ts";
import { createKernel } from "../../src/kernel/kernel.ts";
import { ManualClock } from "../../src/kernel/manual-clock.ts";
import { Supervisor } from "../../src/kernel/supervisor.ts";
import { agentStore } from "../../src/store/agent-store.ts";
import { State } from "../../src/store/state.ts";

/** A real kernel on a clock that moves only when told to. */
export function testKernel(clock = new ManualClock()) {
  const logs = [];
  const logSink = (level, source, message) => logs.push(`${level} ${source}: ${message}`);
  const state = new State(":memory:");
  const stateOf = (identity) => agentStore(state, identity);
  const kernel = createKernel({
    site: { name: "site", timezone: "UTC" },
    clock,
    logSink,
    stateOf,
    dataFolderOf: () => "",
  });
  const supervisor = new Supervisor(kernel);
  return {
    clock,
    kernel,
    supervisor,
    logs,
    /** Starts an agent, and returns its first context. */
    start(identity, start = () => {}, spec = {}) {
      let first;
      const definition = defineAgent({
        name: identity,
        start(context) {
          first ??= context;
          return start(context);
        },
      });
      supervisor.start({ identity, definition, config: {}, ...spec });
      return first;
    },
    statusOf: (identity) => supervisor.statuses.find((status) => status.identity === identity),
    /** Lets time pass until the promise has settled. */
    settle: (promise) => settle(clock, promise),
  };
}

export async function settle(clock, promise, step = 5) {
  let isSettled = false;
  const done = () => {
    isSettled = true;
  };
  promise.then(done, done);
  await clock.advance();
  for (const start = clock.monotonic(); !isSettled; await clock.advance(step)) {
    if (clock.monotonic() - start > 600_000) throw new Error("It has not settled in ten minutes of the clock's time.");
  }
  return promise;
}
