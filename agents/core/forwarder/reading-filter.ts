import { topicFilter } from "../../../src/common/glob.ts";
import type { DeliveryKeys } from "../../../src/destinations/keys.ts";
import type { Site } from "../../../src/site/site.ts";
import { topicsWithTags } from "../../../src/site/tagged-points.ts";
import type { Recipient } from "../../../src/store/losses.ts";
import type { Reading } from "../../../src/store/records.ts";
import type { RenameLog } from "../../../src/store/renames/rename-log.ts";
import type { Column } from "../../../src/store/shapes.ts";
import { type TagSelection, taggedReadingTest } from "../../../src/store/tagged-readings.ts";

/** Which readings a destination asks for: its `topics`, `exclude` and `tags`. It follows the site's tags. */
export class ReadingFilter {
  readonly matchesTopic: (topic: string) => boolean;
  private readonly isIncluded: (topic: string) => boolean;
  private readonly isNotExcluded: (topic: string) => boolean;
  private tagged: { selection: TagSelection; test: (reading: Column) => boolean } | undefined;

  constructor(private readonly keys: Pick<DeliveryKeys, "topics" | "exclude" | "tags">) {
    this.matchesTopic = topicFilter(keys.topics, keys.exclude);
    this.isIncluded = topicFilter(keys.topics);
    this.isNotExcluded = topicFilter(undefined, keys.exclude);
    this.followSite(new Map());
  }

  get takesAll(): boolean {
    const { topics, exclude, tags } = this.keys;
    return topics === undefined && exclude.length === 0 && tags === undefined;
  }

  followSite(devices: Site["devices"]): void {
    const { tags: filter } = this.keys;
    if (!filter) return;
    const selection = { filter, topics: [...topicsWithTags(devices, filter)] };
    this.tagged = { selection, test: taggedReadingTest(selection) };
  }

  /** A pattern may have the name that a reading came with, or the one that its point has now. */
  takes(reading: Reading, renames: RenameLog): boolean {
    const { topic, time, meta } = reading;
    const name = renames.isEmpty ? topic : renames.nameAt(topic, time);
    if (name === topic) return (this.tagged?.test(reading) ?? true) && this.matchesTopic(topic);
    const hasTags = this.tagged?.test({ topic: name, meta }) ?? true;
    return hasTags && [topic, name].some(this.isIncluded) && [topic, name].every(this.isNotExcluded);
  }

  /** Whether it would take a new reading of this topic. */
  takesTopic(topic: string, history: { metaOf(topic: string): string | undefined }): boolean {
    return this.matchesTopic(topic) && (this.tagged?.test({ topic, meta: history.metaOf(topic) ?? "" }) ?? true);
  }

  describe(): Pick<Recipient, "topics" | "exclude" | "tags"> {
    return { topics: this.keys.topics, exclude: this.keys.exclude, tags: this.tagged?.selection };
  }
}
