// What the history's routes make of their `tag` parameter.
import { PlenumError } from "../../../../src/common/errors.ts";
import { filterInTurns } from "../../../../src/common/filter-in-turns.ts";
import { matchesTags, parseTagFilter } from "../../../../src/common/tags.ts";
import type { Clock } from "../../../../src/kernel/clock.ts";
import { lacksTags, tagsOfSite, tagsOfTopic, topicsWithTags, whyNoPoint } from "../../../../src/site/tagged-points.ts";
import type { History } from "../../../../src/store/history.ts";
import type { Reading } from "../../../../src/store/records.ts";
import { taggedReadingTest } from "../../../../src/store/tagged-readings.ts";
import { topicsMatching } from "../../../../src/store/topic-search.ts";
import type { WebParts } from "../parts.ts";

type Terms = readonly string[] | undefined;

/** Chooses topics and readings by their tags. With no terms, each method takes all. */
export class TaggedHistory {
  constructor(
    private readonly history: History,
    private readonly site: WebParts["site"],
    private readonly clock: Clock,
  ) {}

  async among(topics: string[], terms: Terms): Promise<string[]> {
    const [filter, { devices }] = [parseTagFilter(terms), this.site.current];
    if (filter.length === 0) return topics;
    return await filterInTurns(topics, (topic) => matchesTags(filter, tagsOfTopic(topic, devices, this.history)));
  }

  /** A file with only a header would not say why, so this throws if the tags leave no topic. */
  async forDownload(topics: string[] | undefined, terms: Terms): Promise<string[]> {
    const filter = parseTagFilter(terms);
    if (filter.length === 0 && !topics) throw new PlenumError("InvalidParams", "topics is missing, and so is tag");
    const chosen = await this.among(topics ?? (await topicsMatching(this.history, () => true, this.clock)), terms);
    if (chosen.length > 0 || filter.length === 0) return chosen;
    const known = tagsOfSite(this.site.current.devices);
    throw new PlenumError(
      "UnknownTag",
      `No topic ${topics ? "of those" : "in the history"} ${lacksTags(filter, known)}`,
    );
  }

  /** For a client that follows a cursor. `warning` says so if no point of the site matches. */
  forCursor(terms: Terms): { isWanted(reading: Reading): boolean; warning?: string | undefined } {
    const [filter, { devices }] = [parseTagFilter(terms), this.site.current];
    if (filter.length === 0) return { isWanted: () => true };
    const topics = [...topicsWithTags(devices, filter)];
    return { isWanted: taggedReadingTest({ filter, topics }), warning: whyNoPoint(devices, filter) };
  }
}
