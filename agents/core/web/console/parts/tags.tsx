// Tags, and the filter by them. The filter is in the page's address, so a tenant's view can be kept as a link.

import type { JSX } from "preact";
import { MARKER, type Tags } from "../../../../../src/common/tags.ts";
import { api, urlOf, useLive } from "../api.ts";
import { linkTo, usePlace } from "../site.ts";

/** Milliseconds. Tags change only at a reload. */
export const TAGS_REFRESH = 30_000;

const termOf = (key: string, value: string): string => `${key}=${value}`;
const labelOf = (term: string): string => term.replace(new RegExp(`^([^=]*)=${MARKER}$`), "$1");

const linkWith = (terms: readonly string[]): string =>
  linkTo(
    "devices",
    [...new Set(terms)].map((term) => ["tag", term]),
  );

export const useTagTerms = (): string[] => usePlace().query.getAll("tag");

export const tagsText = (tags: Tags | undefined): string =>
  Object.entries(tags ?? {})
    .map(([key, value]) => labelOf(termOf(key, value)))
    .join(", ");

/** Each leads to all that has it. */
export function TagLinks({ tags, onFollow }: { tags: Tags | undefined; onFollow?(): void }): JSX.Element | null {
  if (!tags) return null;
  const terms = Object.entries(tags).map(([key, value]) => termOf(key, value));
  return (
    <div class="tags">
      {terms.map((term) => (
        <a key={term} class="badge" href={linkWith([term])} onClick={onFollow}>
          {labelOf(term)}
        </a>
      ))}
    </div>
  );
}

/** It shows nothing on a site with no tags. */
export function TagFilter(): JSX.Element | null {
  const terms = useTagTerms();
  const known = useLive(() => api("get /tags"), null, TAGS_REFRESH).data ?? [];
  if (known.length === 0 && terms.length === 0) return null;
  return (
    <div class="tags">
      <select
        aria-label="Filter by tag"
        value=""
        onChange={({ currentTarget }) => {
          location.hash = linkWith([...terms, currentTarget.value]);
          currentTarget.value = "";
        }}
      >
        <option value="">Filter by tag…</option>
        {known.map(({ key, values }) => (
          <optgroup key={key} label={key}>
            {values.length > 1 && <option value={key}>any {key}</option>}
            {values.map((value) => (
              <option key={value} value={termOf(key, value)}>
                {labelOf(termOf(key, value))}
              </option>
            ))}
          </optgroup>
        ))}
      </select>
      {terms.map((term) => (
        <a
          key={term}
          class="badge"
          href={linkWith(terms.filter((other) => other !== term))}
          aria-label={`Remove the filter ${labelOf(term)}`}
        >
          {labelOf(term)} ×
        </a>
      ))}
      {terms.length > 0 && <a href={urlOf("get /history.csv", { tag: terms })}>Download their history</a>}
    </div>
  );
}
