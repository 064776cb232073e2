// Nothing comes back on the socket that a message is sent by. So a Plenum tells of each message that it refuses on its
// other socket, where a Plenum that sends subscribes to these notices.
import { MINUTE, type PubSubMessage, type PubSubSender, type ServiceContext } from "../../../src/index.ts";

export const REFUSED = "building/refused/";
/** As many as can wait for a connection. */
export const MOST_REMEMBERED = 1000;
/** Characters. */
const LONGEST_TEXT = 500;

export type Sent = Pick<PubSubMessage, "topic" | "headers">;

/** A message has no id. But a refusal depends on the topic, and the header Cookie is what a sender tells errors by. */
export const nameOf = ({ topic, headers }: Sent): string =>
  JSON.stringify([topic, headers.Cookie]).slice(0, LONGEST_TEXT);

/** The receiver's side. */
export class RefusalNotices {
  private readonly recent: { at: number; notice: PubSubMessage }[] = [];
  private socket: PubSubSender | undefined;

  constructor(private readonly clock: ServiceContext["clock"]) {}

  add(refused: Sent, reason: string): void {
    const notice = { topic: REFUSED, headers: {}, message: [nameOf(refused), reason.slice(0, LONGEST_TEXT)] };
    if (this.recent.push({ at: this.clock.monotonic(), notice }) > MOST_REMEMBERED) this.recent.shift();
    this.socket?.send(notice);
  }

  /** A sender's first messages can arrive before its subscription, so the latest notices are sent again. */
  subscribed(socket: PubSubSender): void {
    this.socket = socket;
    for (const { at, notice } of this.recent) if (this.clock.monotonic() - at < MINUTE) socket.send(notice);
  }
}
