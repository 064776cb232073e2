import type { Host } from "../types/host.ts";

const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };

export const stringifyExactly: Host["stringifyExactly"] = (value, indent) =>
  JSON.stringify(value, (_key, item: unknown) => (typeof item === "bigint" ? rawJSON(String(item)) : item), indent);

export const parseExactly: Host["parseExactly"] = (text) =>
  JSON.parse(text, (_key: string, item: unknown, context?: { source?: string }) => {
    const digits = context?.source ?? "";
    return typeof item === "number" && !Number.isSafeInteger(item) && /^-?\d+$/.test(digits) ? BigInt(digits) : item;
  });
