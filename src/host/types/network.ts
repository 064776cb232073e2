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

export interface ClientTls {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
  /** The certificate in `ca` is the server's own, so its names do not matter. */
  isPinned?: boolean;
  /** TLS 1.2 cipher suites to offer after the usual ones, by OpenSSL's names. One that the runtime lacks is left out. */
  extraCiphers?: readonly string[];
}

export interface HttpRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  statusText: string;
  headers: { get(name: string): string | null };
  body: AsyncIterable<Uint8Array> | null;
}

export interface HttpListenerOptions {
  host: string;
  port: number;
  /** PEM. */
  tls?: { cert: string; key: string } | undefined;
  /** Bytes. A request that declares more gets the status 413. */
  largestBody: number;
  /** Seconds that a connection may be silent. */
  idleTimeout: number;
  answer(request: Request, client: string): Response | Promise<Response>;
}

export interface HttpListener {
  port: number;
  /** The port is free at once. Connections with a request under way stay open, unless `closesAll` is true. */
  stop(closesAll: boolean): void;
}
