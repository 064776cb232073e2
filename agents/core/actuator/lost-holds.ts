import { attempt } from "../../../src/common/errors.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { State } from "../../../src/store/state.ts";

const OWNER = "actuator/lost";

/** The topic in a journal key, or as much of it as a damaged one shows. */
export const topicInKey = (key: string): string =>
  attempt(() => String(JSON.parse(key)[0])) ?? key.replace(/^.?"|",[^,]*$/g, "");

/** Points that may still be overridden, and that the gateway cannot put back. Each has an alarm until a person ends it. */
export class LostHolds {
  /** They are in memory too, so that a release does not depend on a disk that can be read. */
  private readonly known = new Set<string>();

  constructor(
    private readonly state: State,
    private readonly health: ServiceContext["health"],
  ) {
    for (const [topic, why] of state.entries(OWNER)) this.markLost(topic, String(why));
  }

  get topics(): string[] {
    return [...this.known].sort();
  }

  add(topic: string, why: string): void {
    this.state.put(OWNER, topic, why);
    this.markLost(topic, why);
  }

  remove(topic: string): void {
    this.known.delete(topic);
    this.state.remove(OWNER, topic);
    this.health.clear(`lost/${topic}`);
  }

  private markLost(topic: string, why: string): void {
    this.known.add(topic);
    this.health.alert(
      `lost/${topic}`,
      `${topic} may still be overridden: ${why}. Check its value, and then end this alarm with "plenum release ${topic} --forget".`,
    );
  }
}
