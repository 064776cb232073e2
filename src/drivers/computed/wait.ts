import type { Clock } from "../../kernel/clock.ts";

export interface Wait {
  ended: Promise<void>;
  end(): void;
}

/** A sleep that can be ended early. It is used at every poll, where an AbortController would cost more than the poll. */
export function startWait(clock: Clock, ms: number): Wait {
  const { promise, resolve } = Promise.withResolvers<void>();
  const cancel = clock.after(Math.ceil(ms), resolve);
  return {
    ended: promise,
    end() {
      cancel();
      resolve();
    },
  };
}
