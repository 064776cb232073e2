import type { Steps } from "../../../src/common/steps.ts";
import type { Micros } from "../../../src/common/time.ts";
import type { Site } from "../../../src/site/site.ts";
import type { HistoryView } from "../../../src/store/history-reader.ts";
import type { StoredTopic } from "../../../src/store/spellings.ts";
import type { State } from "../../../src/store/state.ts";

/** What one request needs. The gateway and the command line each supply it. */
export interface EnergyParts {
  site: Pick<Site, "name" | "timezone" | "devices">;
  history: HistoryView;
  /** Undefined for a home that has none. */
  state: State | undefined;
  now: Micros;
  /** The names of the stored topics that match. */
  topics(matches: (topic: string) => boolean): Promise<string[]>;
  find(topics: readonly string[]): Promise<Map<string, StoredTopic>>;
  /** Does long work that reads the history. */
  run<Result>(steps: Steps<Result>): Promise<Result>;
  /** With it, damaged readings count as a gap. Without, they fail the request. */
  onBadBlock?(): void;
}
