import { fromJson } from "../common/json.ts";
import { matchesTags, type TagFilter, tagsInMeta } from "../common/tags.ts";
import { TopicCache } from "../common/topic-cache.ts";
import type { Column } from "./shapes.ts";

/** A filter, with the topics of the site's points that match it now. It is plain data, for the writer's thread. */
export interface TagSelection {
  filter: TagFilter;
  topics: readonly string[];
}

/**
 * For a consumer that follows a cursor, and so sees each reading once. A reading counts if its point has the tags now,
 * or had them when it was taken. So an edit of a tag during an outage takes nothing out of a backlog.
 */
export function taggedReadingTest({ filter, topics }: TagSelection): (reading: Column) => boolean {
  const present = new Set(topics);
  const byMeta = new TopicCache((meta) => meta.includes('"tags"') && matchesTags(filter, tagsInMeta(fromJson(meta))));
  return ({ topic, meta }) => present.has(topic) || byMeta.get(meta);
}
