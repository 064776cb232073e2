import { SECOND } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { toJson } from "../../../src/common/json.ts";
import { noteDrop, noteGarbage } from "../../../src/common/memory-events.ts";
import { pools } from "../../../src/common/memory-pool.ts";
import type { Envelope } from "../../../src/kernel/bus.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { streamOf } from "./response-body.ts";

const MOST_STREAMS = 32;
/** Bytes that a client may fall behind by before it is cut off. */
const MOST_UNSENT = 4 << 20;
/** Characters of events that are handed on together. */
const PART = 64 << 10;
const KEEP_ALIVE = 15 * SECOND;
const TOO_SLOW = ": Messages came faster than they were read, so the gateway ended the stream.\n\n";

export interface StreamOptions {
  /** Gives what is sent of a message, if anything. */
  narrow?(envelope: Envelope): Envelope | undefined;
  /** One line, for the comment that opens the stream. */
  remark?: string | undefined;
}

/**
 * Returns a function that opens a stream of the bus as server-sent events. The stream ends once `isAllowed` gives
 * false.
 */
export function eventStreams({
  bus,
  clock,
}: ServiceContext): (prefix: string, isAllowed: () => boolean, options?: StreamOptions) => Response {
  let open = 0;
  return (prefix, isAllowed, { narrow = (whole: Envelope) => whole, remark } = {}) => {
    if (open >= MOST_STREAMS) throw new PlenumError("TooManyRequests", `There can be ${MOST_STREAMS} streams at once.`);
    const held = new DisposableStack();
    let waiting: string[] = [];
    let wake = (): void => undefined;
    function end(...lastWords: string[]): void {
      held.dispose();
      account.release();
      waiting = lastWords;
      wake();
    }
    function cutOff(): void {
      noteDrop("subscriber");
      end(TOO_SLOW);
    }
    const account = pools.unsentMessages.open(cutOff);
    function send(text: string): void {
      noteGarbage(2 * text.length);
      if (!isAllowed()) end();
      else if (account.bytes >= MOST_UNSENT || !account.addOrEvict(text.length)) cutOff();
      else waiting.push(text);
      wake();
    }
    async function next(): Promise<Buffer | undefined> {
      while (waiting.length === 0 && !held.disposed) await new Promise<void>((resolve) => (wake = resolve));
      let [count, length] = [0, 0];
      while (count < waiting.length && length < PART) length += (waiting[count++] as string).length;
      account.release(length);
      return count > 0 ? Buffer.from(waiting.splice(0, count).join("")) : undefined;
    }
    held.defer(
      bus.subscribe(prefix, (envelope) => {
        const part = narrow(envelope);
        if (part) send(`data: ${toJson(part)}\n\n`);
      }),
    );
    held.defer(clock.every(KEEP_ALIVE, () => send(":\n\n")));
    open++;
    held.defer(() => void open--);
    send(remark ? `: ${remark}\n\n` : ":\n\n");
    return new Response(
      streamOf(() => ({ next, close: end })),
      { headers: { "Content-Type": "text/event-stream" } },
    );
  };
}
