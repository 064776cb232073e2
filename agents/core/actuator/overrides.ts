import { PlenumError } from "../../../src/common/errors.ts";
import { matchesGlob } from "../../../src/common/glob.ts";
import type { Clock } from "../../../src/kernel/clock.ts";
import type { State } from "../../../src/store/state.ts";

const OWNER = "actuator";
const KEY = "overrides";
const MOST_PATTERNS = 1000;

/** VOLTTRON's override patterns: devices that nobody may write for now. */
export class Overrides {
  /** When each ends, in milliseconds since 1970. Null: never. */
  private ends: [pattern: string, until: number | null][];

  constructor(
    private readonly state: State,
    private readonly clock: Clock,
  ) {
    this.ends = (state.get(OWNER, KEY) as Overrides["ends"] | undefined) ?? [];
  }

  get patterns(): string[] {
    return this.live.map(([pattern]) => pattern);
  }

  covering(path: string): string | undefined {
    return this.patterns.find((pattern) => matchesGlob(pattern, path));
  }

  /** When a pattern would end if it were added for `ms`. With 0 or less it never does, and a later end stands. */
  endAfter(pattern: string, ms: number): number | null {
    const [, standing = 0] = this.live.find(([known]) => known === pattern) ?? [];
    return ms > 0 && standing !== null ? Math.max(standing, this.clock.now() + ms) : null;
  }

  /** Each change takes effect at once, and resolves when it is on disk. */
  add(pattern: string, until: number | null): Promise<void> {
    const others = this.live.filter(([known]) => known !== pattern);
    if (others.length >= MOST_PATTERNS)
      throw new PlenumError("OverrideError", `There can be ${MOST_PATTERNS} patterns at most.`);
    return this.save([...others, [pattern, until]]);
  }

  remove(pattern: string): Promise<void> {
    if (!this.patterns.includes(pattern))
      throw new PlenumError("OverrideError", `There is no override pattern "${pattern}".`);
    return this.save(this.live.filter(([known]) => known !== pattern));
  }

  clear(): Promise<void> {
    return this.save([]);
  }

  private get live(): Overrides["ends"] {
    return this.ends.filter(([, until]) => until === null || until > this.clock.now());
  }

  private save(ends: Overrides["ends"]): Promise<void> {
    this.state.put(OWNER, KEY, ends);
    this.ends = ends;
    return this.state.saved();
  }
}
