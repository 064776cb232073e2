// Which of the site's agents the running code belongs to, across its awaits and callbacks.
import { AsyncLocalStorage } from "node:async_hooks";

/** Runs a piece of one agent's code, with that agent marked as running. */
export interface AgentRunner {
  run<Result>(work: () => Result): Result;
}

const scope = new AsyncLocalStorage<AgentRunner | undefined>();

export const runAsAgent = <Result>(agent: AgentRunner, work: () => Result): Result => scope.run(agent, work);

/** For the gateway's own work that an agent's call sets off, which must not count as that agent's. */
export const runAsGateway = <Result>(work: () => Result): Result =>
  scope.getStore() ? scope.run(undefined, work) : work();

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
