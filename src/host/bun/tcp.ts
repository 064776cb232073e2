// A TCP client on Bun's own sockets, which cost a poll far less than Node's streams over them do.

import type { Host } from "../types/host.ts";
import type { TcpEvents } from "../types/network.ts";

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

export const connectTcp: Host["connectTcp"] = (hostname, port, events, signal) =>
  new Promise((resolve, reject) => {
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
