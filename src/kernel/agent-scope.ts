// Which of the site's agents the running code belongs to, across its awaits and callbacks.
import { AsyncLocalStorage } from "node:async_hooks";

/** Runs a piece of one agent's code, with that agent marked as running. */
export interface AgentRunner {
  run<Result>(work: () => Result): Result;
}

const scope = new AsyncLocalStorage<AgentRunner | undefined>();

/** With no `agent`, the work is the gateway's own, even if an agent's call has set it off. */
export const runAsAgent = <Result>(agent: AgentRunner | undefined, work: () => Result): Result =>
  scope.getStore() === agent ? work() : scope.run(agent, work);

let areTimersWatched = false;

/** An agent may use the runtime's timers in place of its clock. From now on, those that it sets run as that agent's. */
export function watchGlobalTimers(): void {
  if (areTimersWatched) return;
  areTimersWatched = true;
  for (const name of ["setTimeout", "setInterval", "setImmediate"] as const) {
    const original = globalThis[name] as (callback: unknown, ...rest: unknown[]) => unknown;
    const watched = (callback: (...args: unknown[]) => unknown, ...rest: unknown[]): unknown => {
      const agent = typeof callback === "function" ? scope.getStore() : undefined;
      return original(agent ? (...args: unknown[]) => agent.run(() => callback(...args)) : callback, ...rest);
    };
    // The prototype keeps the original's properties, which `util.promisify` reads.
    Reflect.set(globalThis, name, Object.setPrototypeOf(watched, original));
  }
}
