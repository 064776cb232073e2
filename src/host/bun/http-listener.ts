import type { Host } from "../types/host.ts";

export const listenForHttp: Host["listenForHttp"] = async ({ host, port, tls, largestBody, idleTimeout, answer }) => {
  const server: Bun.Server<undefined> = Bun.serve({
    hostname: host,
    port,
    tls,
    idleTimeout,
    maxRequestBodySize: largestBody,
    development: false,
    fetch: (request, self) => answer(request, self.requestIP(request)?.address ?? ""),
  });
  return { port: server.port ?? port, stop: (closesAll) => void server.stop(closesAll) };
};
