import type { Pointer } from "../types/ffi.ts";
import { libzmq, uninterrupted } from "./library.ts";
import { type SocketOptions, type SocketType, ZmqSocket } from "./socket.ts";

export interface AuthRequest {
  domain: string;
  /** An IP address, or on a local socket `localhost:UID:GID:PID`. */
  address: string;
  /** Its CURVE public key, which it has proved to be its own. */
  key: Buffer | undefined;
}

/** Sockets that share a thread and an authenticator, and end together. */
export class ZmqContext {
  private readonly handle = libzmq().zmq_ctx_new() as Pointer;
  private readonly sockets = new Set<ZmqSocket>();
  private isClosed = false;

  socket(type: SocketType, options?: SocketOptions): ZmqSocket {
    const socket = new ZmqSocket(this.handle, type, options);
    this.sockets.add(socket);
    return socket;
  }

  /** For a socket that ends before the others. */
  closeSocket(socket: ZmqSocket): void {
    this.sockets.delete(socket);
    socket.close();
  }

  /**
   * For sockets with a `zapDomain`. `admit` gives a name for the connection, or nothing to refuse it. While `isPaused`
   * gives true, handshakes wait.
   */
  authenticate(admit: (request: AuthRequest) => string | undefined, isPaused?: () => boolean): void {
    const handler = this.socket("router", { receiveQueue: 1000 });
    handler.isPaused = isPaused;
    handler.bind("inproc://zeromq.zap.01");
    handler.receive(([route = "", , version = "", request = "", domain = "", address = "", , mechanism, key = ""]) => {
      const name = admit({ domain, address, key: mechanism === "CURVE" ? Buffer.from(key, "latin1") : undefined });
      handler.send([route, "", version, request, name === undefined ? "400" : "200", "", name ?? "", ""]);
    });
  }

  /** Its ports are free when this returns. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const socket of [...this.sockets].reverse()) socket.close();
    uninterrupted(() => libzmq().zmq_ctx_term(this.handle));
  }
}
