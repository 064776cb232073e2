// Keeps the site's secrets out of what a running gateway says: its log, its alarms and its status.
import { dirname } from "node:path";
import { HIDDEN, maskSecrets, redactor } from "../common/secret-text.ts";
import type { Watched } from "../common/watched.ts";
import type { Problem } from "../config/problems.ts";
import type { LoadedSite } from "../site/load-site.ts";
import type { Site } from "../site/site.ts";
import { doubtfulTexts, secretTexts } from "../site/site-secrets.ts";

/** Gives a function that takes the site's secrets out of a text, and whatever looks like one. */
export function secretHider(site: Watched<Site>): (text: string) => string {
  let withoutSecrets = redactor([]);
  let latest: string[] = [];
  site.watch(({ hidden, file }) => {
    const secrets = secretTexts(hidden, dirname(file));
    // What a reload replaces may still fail, and log, with its old secret.
    withoutSecrets = redactor([...secrets, ...latest]);
    latest = secrets;
  });
  return (text) => maskSecrets(withoutSecrets(text));
}

/** A problem may quote a secret that was put in the wrong place. Once the file is mended, nothing would know to hide it. */
export function problemsToLog({ problems, hidden }: LoadedSite, file: string): Problem[] {
  if (problems.length === 0) return problems;
  const hide = redactor(secretTexts(hidden, dirname(file)), doubtfulTexts(hidden, dirname(file)));
  const hideQuote = (quote: string): string => (hide(quote) === quote ? quote : `"${HIDDEN}"`);
  return problems.map((problem) => ({ ...problem, message: problem.message.replace(/"(?:\\.|[^"\\])*"/g, hideQuote) }));
}
