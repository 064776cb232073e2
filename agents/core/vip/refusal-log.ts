import { MINUTE } from "../../../src/common/duration.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";

const MOST_LOGGED = 20;

/** A client that is refused tries again and again, so each text is logged only now and then. */
export function refusalLog({ clock, log }: Pick<ServiceContext, "clock" | "log">): (text: string) => void {
  const logged = new Set<string>();
  clock.every(10 * MINUTE, () => logged.clear());
  return (text) => {
    if (logged.size >= MOST_LOGGED || logged.has(text)) return;
    logged.add(text);
    log.warn(text);
  };
}
