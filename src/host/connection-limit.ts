// An HTTP server takes any number of connections, and buffers the head of a request for each. Bun's tells of none until
// that head is whole. So they are found among the process's descriptors, and those beyond a limit are shut down.
import { readdirSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import { noteDrop } from "../common/memory-events.ts";
import { libc, shutDownSocket } from "./libc.ts";

/** Milliseconds between counts. */
const COUNT_EVERY = 250;
const [AF_INET, AF_INET6] = [2, 10];
const [IPPROTO_TCP, TCP_INFO] = [6, 11];
/** The places of `tcpi_last_data_sent` and `tcpi_last_data_recv` in `struct tcp_info`, in units of four bytes. */
const [LAST_SENT, LAST_RECEIVED] = [11, 13];

interface Connection {
  fd: number;
  /** The client's address, as bytes. */
  client: string;
  /** Milliseconds since data last went either way. */
  silence: number;
}

const address = Buffer.alloc(28);
const info = new Uint32Array(LAST_RECEIVED + 1);
const length = new Int32Array(1);

function lengthOf({ byteLength }: ArrayBufferView): Int32Array {
  length[0] = byteLength;
  return length;
}

/** Undefined unless `fd` is a TCP connection to our `port`. */
function connectionAt(fd: number, port: number): Connection | undefined {
  if (libc().getsockname(fd, address, lengthOf(address)) !== 0) return undefined;
  const family = address.readUInt16LE();
  if ((family !== AF_INET && family !== AF_INET6) || address.readUInt16BE(2) !== port) return undefined;
  if (libc().getpeername(fd, address, lengthOf(address)) !== 0) return undefined;
  if (libc().getsockopt(fd, IPPROTO_TCP, TCP_INFO, info, lengthOf(info)) !== 0) return undefined;
  const client = family === AF_INET ? address.toString("hex", 4, 8) : address.toString("hex", 8, 24);
  return { fd, client, silence: Math.min(info[LAST_SENT] ?? 0, info[LAST_RECEIVED] ?? 0) };
}

/** Each client keeps its most recently used connections, and those with the most lose theirs first. */
function surplusOf(connections: readonly Connection[], most: number): Connection[] {
  const counts = new Map<string, number>();
  const ranked = connections
    .toSorted((a, b) => a.silence - b.silence)
    .map((connection) => {
      const rank = counts.get(connection.client) ?? 0;
      counts.set(connection.client, rank + 1);
      return { connection, rank };
    });
  return ranked
    .sort((a, b) => a.rank - b.rank)
    .slice(most)
    .map(({ connection }) => connection);
}

/** Keeps the connections to `port` down to `most`, until the returned function is called. */
export function limitConnections(port: number, most: number): () => void {
  /** Descriptors that were no such connection at the last search. */
  let others = 0;
  function count(): void {
    const descriptors = attempt(() => readdirSync("/proc/self/fd")) ?? [];
    others = Math.min(others, descriptors.length);
    if (descriptors.length - others <= most) return;
    const connections = descriptors.flatMap((name) => connectionAt(Number(name), port) ?? []);
    others = descriptors.length - connections.length;
    for (const { fd } of surplusOf(connections, most)) {
      shutDownSocket(fd);
      noteDrop("HTTP connection");
    }
  }
  const timer = setInterval(count, COUNT_EVERY).unref();
  return () => clearInterval(timer);
}
