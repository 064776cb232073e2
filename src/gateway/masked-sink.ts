import { dirname } from "node:path";
import { maskSecrets, redactor } from "../common/secret-text.ts";
import type { Watched } from "../common/watched.ts";
import type { Site } from "../config/site.ts";
import { secretTexts } from "../config/site-secrets.ts";
import type { LogSink } from "../kernel/log.ts";

/** A sink that hands each line on without the site's secrets, and without what looks like one. */
export function maskedSink(sink: LogSink, site: Watched<Site>): LogSink {
  let withoutSecrets = redactor([]);
  let latest: string[] = [];
  site.watch(({ hidden, file }) => {
    const secrets = secretTexts(hidden, dirname(file));
    // What a reload replaces may still fail, and log, with its old secret.
    withoutSecrets = redactor([...secrets, ...latest]);
    latest = secrets;
  });
  return (level, source, message) => sink(level, source, maskSecrets(withoutSecrets(message)));
}
