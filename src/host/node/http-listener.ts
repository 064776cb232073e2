import { once } from "node:events";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { codeOf, PlenumError } from "../../common/errors.ts";
import type { Host } from "../types/host.ts";

/** For a request that Node's parser refuses. It takes only ASCII in an address, and by itself would not say so. */
function refusalFor(code: string): string {
  const status = code === "HPE_HEADER_OVERFLOW" ? "431 Request Header Fields Too Large" : "400 Bad Request";
  const reason =
    code === "HPE_INVALID_URL" ? "The address must be percent-encoded, as curl does with --data-urlencode.\n" : "";
  return `HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n${reason}`;
}

export const listenForHttp: Host["listenForHttp"] = async ({ host, port, tls, largestBody, idleTimeout, answer }) => {
  // Loaded only here, since they take megabytes.
  const { getRequestListener } = await import("@hono/node-server");
  const listener = getRequestListener((request, { incoming }) => answer(request, incoming.socket.remoteAddress ?? ""), {
    overrideGlobalObjects: false,
    // For a request of HTTP/1.0 that names no host.
    hostname: "localhost",
  });
  function onRequest(request: IncomingMessage, response: ServerResponse): void {
    if (Number(request.headers["content-length"]) > largestBody) response.writeHead(413, { Connection: "close" }).end();
    else listener(request, response).catch(() => response.destroy());
  }
  const timeout = idleTimeout * 1000;
  // An upload over a slow link may take long. Only silence ends it.
  const options = { keepAliveTimeout: timeout, requestTimeout: 0, headersTimeout: timeout };
  const server: Server = tls
    ? (await import("node:https")).createServer({ ...options, ...tls, handshakeTimeout: timeout }, onRequest)
    : (await import("node:http")).createServer(options, onRequest);
  // The server's own list lacks those that are still in their TLS handshake.
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  server.on("clientError", (error, socket) => {
    const code = codeOf(error) ?? "";
    // Not in the middle of another reply.
    if (code.startsWith("HPE_") && socket.writable && (socket as Socket).bytesWritten === 0)
      socket.write(refusalFor(code));
    socket.destroy();
  });
  server.setTimeout(timeout).listen(port, host);
  await once(server, "listening").catch((error) => {
    throw error.code === "EADDRINUSE" ? new PlenumError(error.code, `Is port ${port} in use?`) : error;
  });
  // A connection that cannot be accepted, as when descriptors run out, is no reason to stop.
  server.on("error", () => undefined);
  return {
    port: (server.address() as AddressInfo).port,
    stop(closesAll) {
      if (server.listening) server.close();
      if (closesAll) for (const socket of sockets) socket.destroy();
    },
  };
};
