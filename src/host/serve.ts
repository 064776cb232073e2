import { scaledToMemory } from "../common/memory-budget.ts";
import { limitConnections } from "./connection-limit.ts";

export interface Listening {
  port: number;
  close(): void;
}

export interface HttpServerOptions {
  host: string;
  port: number;
  /** PEM. */
  tls?: { cert: string; key: string } | undefined;
  /** Bytes. */
  largestBody: number;
  answer(request: Request, client: string): Response | Promise<Response>;
}

/** Seconds that a connection may be silent. */
const IDLE = 60;
/** On a machine of 512 MB. */
const MOST_CONNECTIONS = 256;
/** Milliseconds. */
const [LAST_WORDS, LONGEST_CLOSE] = [200, 30_000];

export function serveHttp({ host, port, tls, largestBody, answer }: HttpServerOptions): Listening {
  let [underWay, isClosing] = [0, false];
  const end = (after: number): unknown => setTimeout(() => server.stop(true), after).unref();
  const server: Bun.Server<undefined> = Bun.serve({
    hostname: host,
    port,
    tls,
    idleTimeout: IDLE,
    maxRequestBodySize: largestBody,
    development: false,
    async fetch(request, self) {
      if (isClosing) return new Response(null, { status: 503, headers: { Connection: "close" } });
      underWay++;
      try {
        return await answer(request, self.requestIP(request)?.address ?? "");
      } finally {
        if (--underWay === 0 && isClosing) end(LAST_WORDS);
      }
    },
  });
  const stopLimiting = limitConnections(server.port ?? port, scaledToMemory(MOST_CONNECTIONS));
  return {
    port: server.port ?? port,
    // The port is free at once. A request that is under way, such as the edit that brought this about, gets its reply.
    close() {
      isClosing = true;
      stopLimiting();
      server.stop(underWay === 0);
      if (underWay > 0) end(LONGEST_CLOSE);
    },
  };
}
