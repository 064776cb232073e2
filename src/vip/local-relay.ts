// One local address for VOLTTRON 9's agents, which use CURVE, and for those of 3.0, which do not. An address of libzmq
// has only one mechanism. So the relay reads which one a client names in its greeting, and then passes the bytes on,
// unread, to an address that has it.
import { SECOND } from "../common/duration.ts";
import { attempt } from "../common/errors.ts";
import { LocalSocket, type PeerProcess } from "../host/local-socket.ts";
import type { Clock } from "../kernel/clock.ts";

/** ZMTP's signature and major version. A client names its mechanism only once it has these. */
const GREETING_START = Uint8Array.of(0xff, 0, 0, 0, 0, 0, 0, 0, 1, 0x7f, 3);
const [MECHANISM_START, MECHANISM_END] = [12, 32];
const LONGEST_GREETING = 30 * SECOND;
/** Pieces of up to 64 kB that one connection may pass on before the others get their turn. */
const MOST_PIECES = 4;

/** Gives the address to pass a connection on to. */
export type RelayTarget = (hasCurve: boolean) => string;

const nameIn = (address: string): string => address.replace("ipc://@", "");

/** One way of a connection. Nothing is buffered, so a slow reader holds the sender back. */
class Direction {
  constructor(
    private readonly from: LocalSocket,
    private readonly to: LocalSocket,
    private toSkip = 0,
  ) {}

  /** Returns false when the sender has gone, and all that it sent has been passed on. */
  pass(): boolean {
    const { from, to } = this;
    for (let pieces = 0; pieces < MOST_PIECES; pieces++) {
      const bytes = from.peek();
      if (bytes.length === 0) return !from.isHungUp;
      const skipped = Math.min(this.toSkip, bytes.length);
      this.toSkip -= skipped;
      const passed = skipped || to.send(bytes);
      from.take(passed);
      if (passed < bytes.length && !skipped) return true;
    }
    from.callAgain();
    return true;
  }
}

/** Listens on abstract addresses, like `ipc://@NAME`. */
export class LocalRelay {
  private readonly listeners: (() => void)[] = [];
  /** Each client, with the function that ends its connection. */
  private readonly clients = new Map<LocalSocket, () => void>();

  /** An abstract socket has no file permissions. `admit` gives nothing to refuse a process, before any byte is read. */
  constructor(
    private readonly clock: Pick<Clock, "after">,
    private readonly mostConnections: number,
    private readonly admit: (peer: PeerProcess) => RelayTarget | undefined,
  ) {}

  listen(address: string): void {
    this.listeners.push(LocalSocket.listen(nameIn(address), (client) => this.accept(client)));
  }

  /** The router's last messages are passed on first. */
  close(): void {
    for (const stop of this.listeners.splice(0)) stop();
    for (const [client, end] of this.clients) {
      client.onReady();
      end();
    }
  }

  private accept(client: LocalSocket): void {
    const { peer } = client;
    const target = peer && this.clients.size < this.mostConnections ? this.admit(peer) : undefined;
    if (!target) {
      client.close();
      return;
    }
    let router: LocalSocket | undefined;
    const end = (): void => {
      cancelTimeout();
      this.clients.delete(client);
      client.close();
      router?.close();
    };
    const cancelTimeout = this.clock.after(LONGEST_GREETING, end);
    this.clients.set(client, end);
    client.send(GREETING_START);
    client.onReady = () => {
      const greeting = client.peek();
      if (greeting.length < MECHANISM_END) return client.isHungUp ? end() : undefined;
      const hasCurve = greeting.toString("latin1", MECHANISM_START, MECHANISM_END).startsWith("CURVE\0");
      router = attempt(() => LocalSocket.connect(nameIn(target(hasCurve))));
      if (!router) return end();
      cancelTimeout();
      // The client has had the start of the router's greeting already.
      const directions = [new Direction(client, router), new Direction(router, client, GREETING_START.length)];
      client.onReady = router.onReady = () => {
        if (directions.map((direction) => direction.pass()).includes(false)) end();
      };
      client.onReady();
    };
  }
}
