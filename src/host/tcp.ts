// A TCP client on Bun's own sockets, which cost a poll far less than Node's streams over them do.

export interface TcpEvents {
  data(bytes: Buffer): void;
  /** Once, and not after `close`. */
  lost(cause: unknown): void;
}

export interface TcpConnection {
  /** For a short message. If the kernel has no room for it, the connection is lost. */
  write(bytes: Uint8Array): void;
  close(): void;
}

interface Peer {
  events: TcpEvents | undefined;
}

function lose(socket: Bun.Socket<Peer>, cause?: unknown): void {
  const { events } = socket.data;
  socket.data.events = undefined;
  socket.terminate();
  events?.lost(cause instanceof Error ? cause : new Error("closed by the other end"));
}

const HANDLERS: Bun.SocketHandler<Peer> = {
  data: (socket, bytes) => socket.data.events?.data(bytes),
  end: lose,
  close: lose,
  error: lose,
};

export function connectTcp(
  hostname: string,
  port: number,
  events: TcpEvents,
  signal: AbortSignal,
): Promise<TcpConnection> {
  return new Promise((resolve, reject) => {
    const data: Peer = { events: undefined };
    signal.addEventListener("abort", () => reject(signal.reason), { once: true });
    Bun.connect({ hostname, port, data, socket: HANDLERS }).then((socket) => {
      if (signal.aborted) return socket.terminate();
      data.events = events;
      socket.setNoDelay(true);
      socket.setKeepAlive(true);
      resolve({
        write(bytes) {
          if (socket.write(bytes) < bytes.length) lose(socket);
        },
        close() {
          data.events = undefined;
          socket.close();
        },
      });
    }, reject);
  });
}
