import { MINUTE } from "../common/duration.ts";
import { type Dropped, watchDrops } from "../common/memory-events.ts";
import { plural } from "../common/text.ts";
import type { AgentContext } from "./agent.ts";
import type { Cancel } from "./clock.ts";

const KEY = "memory";
/** The alarm ends after this long with no further drop. */
const QUIET = 10 * MINUTE;

/** Keeps one alarm that counts what the process has dropped to stay within its memory. */
export function alarmOnDrops({ clock, health, onStop }: Pick<AgentContext, "clock" | "health" | "onStop">): void {
  const counts = new Map<Dropped, number>();
  let isComing = false;
  let cancelEnd: Cancel | undefined;
  function raise(): void {
    isComing = false;
    const list = [...counts].map(([what, count]) => plural(count, what, `${what.replace(/y$/, "ie")}s`)).join(", ");
    health.alert(
      KEY,
      `Dropped to stay within the memory budget: ${list}. Look for a program that reads too slowly or sends too much.`,
    );
    cancelEnd?.();
    cancelEnd = clock.after(QUIET, () => {
      counts.clear();
      health.clear(KEY);
    });
  }
  onStop(
    watchDrops((what) => {
      counts.set(what, (counts.get(what) ?? 0) + 1);
      // Not at once: an alarm logs and publishes, and a drop can happen inside either.
      if (!isComing) clock.after(0, raise);
      isComing = true;
    }),
  );
}
