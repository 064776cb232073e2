import { basename } from "node:path";

/** Gives an error of Bun's compiler its line. With `version`, it is an error of `importFile`, whose caller names the file. */
export function explained(error: unknown, version?: string): unknown {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  if (!(first instanceof BuildMessage || first instanceof ResolveMessage)) return error;
  const { line, file = "" } = first.position ?? {};
  const place = line ? ` (${version === undefined ? `${basename(file)}, ` : ""}line ${line})` : "";
  return new Error(`${first.message.replace(`?${version}`, "")}${place}`, { cause: error });
}
