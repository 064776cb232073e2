import { listenForHttp } from "#host/http-listener.ts";
import { scaledToMemory } from "../common/memory-budget.ts";
import { limitConnections } from "./connection-limit.ts";
import type { HttpListenerOptions } from "./types/network.ts";

export interface Listening {
  port: number;
  close(): void;
}

/** Seconds that a connection may be silent. */
const IDLE = 60;
/** On a machine of 512 MB. */
const MOST_CONNECTIONS = 256;
/** Milliseconds. */
const [LAST_WORDS, LONGEST_CLOSE] = [200, 30_000];

export async function serveHttp({ answer, ...options }: Omit<HttpListenerOptions, "idleTimeout">): Promise<Listening> {
  let [underWay, isClosing] = [0, false];
  const end = (after: number): unknown => setTimeout(() => server.stop(true), after).unref();
  const server = await listenForHttp({
    ...options,
    idleTimeout: IDLE,
    async answer(request, client) {
      if (isClosing) return new Response(null, { status: 503, headers: { Connection: "close" } });
      underWay++;
      try {
        return await answer(request, client);
      } finally {
        if (--underWay === 0 && isClosing) end(LAST_WORDS);
      }
    },
  });
  const stopLimiting = limitConnections(server.port, scaledToMemory(MOST_CONNECTIONS));
  return {
    port: server.port,
    // The port is free at once. A request that is under way, such as the edit that brought this about, gets its reply.
    close() {
      isClosing = true;
      stopLimiting();
      server.stop(underWay === 0);
      if (underWay > 0) end(LONGEST_CLOSE);
    },
  };
}
