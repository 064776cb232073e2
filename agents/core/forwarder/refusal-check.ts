import type { Rejection } from "../../../src/destinations/destination.ts";
import type { History } from "../../../src/store/history.ts";
import type { Reading } from "../../../src/store/records.ts";
import type { DestinationConnection } from "./destination-connection.ts";

const SAMPLE = 20;
/** Pages of the history that are looked through for a sample. */
const MOST_PAGES = 4;

/** The newest readings that the destination asks for, apart from the refused ones. Each other topic comes first, once. */
function sampleFor(connection: DestinationConnection, history: History, refused: readonly Rejection[]): Reading[] {
  const nameOf = ({ topic, time }: Reading): string => `${time} ${topic}`;
  const refusedNames = new Set(refused.map(({ reading }) => nameOf(reading)));
  const seen = new Set(refused.map(({ reading }) => reading.topic));
  const { filter } = connection;
  const topics = filter.takesAll ? undefined : history.topics().filter((topic) => filter.takesTopic(topic, history));
  const [firsts, repeats]: [Reading[], Reading[]] = [[], []];
  let pages = 0;
  for (const page of history.scan({ topics, newestFirst: true })) {
    for (const reading of connection.select(page)) {
      if (refusedNames.has(nameOf(reading))) continue;
      const list = seen.has(reading.topic) ? repeats : firsts;
      if (list.length < SAMPLE) list.push(reading);
      seen.add(reading.topic);
    }
    if (firsts.length >= SAMPLE || ++pages >= MOST_PAGES) break;
  }
  return [...firsts, ...repeats].slice(0, SAMPLE);
}

/**
 * A destination that takes nothing at all is more likely misconfigured than every reading bad. So a batch that is wholly
 * refused is set aside only if one of the newest readings is taken. Otherwise this throws.
 */
export async function checkItTakesAny(
  connection: DestinationConnection,
  history: History,
  refused: readonly Rejection[],
): Promise<void> {
  const sample = history.guarded(() => sampleFor(connection, history, refused));
  history.handedOut = history.head;
  for (const reading of sample) if ((await connection.send([reading])).length === 0) return;
  throw new Error(`it refuses every reading: ${refused[0]?.reason}`);
}
