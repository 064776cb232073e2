import { Document, isMap, isScalar, visit } from "yaml";

/** Sections whose entries stand on one line each. */
const ONE_LINE = new Set(["points", "serial", "bacnet", "forward"]);

/** Part of a site file as a technician would write it. */
export function siteText(keys: object): string {
  const document = new Document(keys, { aliasDuplicateObjects: false });
  visit(document, {
    Pair(_, { key, value }) {
      if (!isScalar(key) || !ONE_LINE.has(String(key.value)) || !isMap(value)) return;
      for (const entry of value.items) if (isMap(entry.value)) entry.value.flow = true;
    },
  });
  return document.toString({ lineWidth: 0 }).trimEnd();
}

/** A point's line, without the keys that only state a default. */
export function pointText(name: string, keys: Record<string, unknown>): string {
  const defaults: Record<string, unknown> = { table: "holding", type: "uint16", order: "ABCD", scale: 1 };
  const stated = Object.entries(keys).filter(([key, value]) => value !== undefined && value !== defaults[key]);
  return siteText({ points: { [name]: Object.fromEntries(stated) } }).replace(/^points:\n */, "");
}
