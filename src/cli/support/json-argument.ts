import { InvalidArgumentError } from "commander";
import { fromJson, isRecord } from "../../common/json.ts";

export function jsonArgument(text: string): unknown {
  try {
    return fromJson(text);
  } catch {
    throw new InvalidArgumentError(`It is not JSON. Text needs double quotes inside the shell's own, like '"hello"'.`);
  }
}

export function jsonObjectArgument(text: string): Record<string, unknown> {
  const value = jsonArgument(text);
  if (!isRecord(value)) throw new InvalidArgumentError(`It must be a JSON object, like '{"name": 1}'.`);
  return value;
}
