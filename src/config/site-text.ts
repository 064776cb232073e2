import { Document, isMap, isScalar, visit } from "yaml";

/** Sections whose entries have too many keys for one line each. */
const LONG_ENTRIES = ["devices", "agents"];

/** Part of a site file as a technician would write it. */
export function siteText(keys: object): string {
  const document = new Document(keys, { aliasDuplicateObjects: false });
  visit(document, {
    Pair(_, { key, value }, ancestors) {
      const name = isScalar(key) ? String(key.value) : "";
      const isSection = ancestors.at(-1) === document.contents;
      if (!isMap(value) || !(name === "points" || (isSection && !LONG_ENTRIES.includes(name)))) return;
      for (const entry of value.items) if (isMap(entry.value)) entry.value.flow = true;
    },
  });
  return document.toString({ lineWidth: 0 }).trimEnd();
}
