import { connect } from "node:net";
import type { Host } from "../types/host.ts";

/** All connections read into it, which spares each reply an allocation of 64 KiB. */
const scratch = Buffer.allocUnsafeSlow(1 << 16);

export const connectTcp: Host["connectTcp"] = (host, port, events, signal) =>
  new Promise((resolve, reject) => {
    let isOpen = false;
    function onRead(count: number): boolean {
      if (isOpen) events.data(Buffer.from(scratch.subarray(0, count)));
      return true;
    }
    const socket = connect({
      host,
      port,
      noDelay: true,
      keepAlive: true,
      onread: { buffer: scratch, callback: onRead },
    });
    function close(): void {
      isOpen = false;
      socket.destroy();
    }
    function lose(cause?: unknown): void {
      const wasOpen = isOpen;
      close();
      if (wasOpen) events.lost(cause instanceof Error ? cause : new Error("closed by the other end"));
      else reject(cause);
    }
    const abort = (): void => lose(signal.reason);
    signal.addEventListener("abort", abort, { once: true });
    socket.on("error", lose).on("end", lose).on("close", lose);
    socket.on("connect", () => {
      signal.removeEventListener("abort", abort);
      if (signal.aborted) return abort();
      isOpen = true;
      resolve({
        write(bytes) {
          socket.write(bytes);
          if (socket.writableLength > 0) lose();
        },
        close,
      });
    });
  });
