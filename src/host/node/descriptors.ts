import { readSync } from "node:fs";
import { codeOf } from "../../common/errors.ts";
import type { Host } from "../types/host.ts";
import { koffi, systemLibrary } from "./koffi.ts";

const [MOST_EVENTS, EVENT_BYTES] = [64, 16];
/** Bytes. A terminal's buffer holds no more. */
const LONGEST_READ = 4096;

/** Returns the count of bytes, which is 0 at the end, or nothing if there are none yet. */
function readNow(fd: number, buffer: Uint8Array): number | undefined {
  try {
    return readSync(fd, buffer);
  } catch (error) {
    if (codeOf(error) === "EAGAIN") return undefined;
    throw error;
  }
}

export const readDescriptor: Host["readDescriptor"] = (fd) => {
  const buffer = Buffer.allocUnsafeSlow(LONGEST_READ);
  let [wake, isCancelled] = [(): void => undefined, false];
  function onReadable(): void {
    poll.stop();
    // Promises that are settled inside koffi's callback would wait for whatever runs next.
    setImmediate(wake);
  }
  const poll = koffi().node.poll(fd, { readable: true }, onReadable);
  return {
    async read() {
      while (!isCancelled) {
        const count = readNow(fd, buffer);
        if (count !== undefined) return count > 0 ? Buffer.from(buffer.subarray(0, count)) : undefined;
        poll.start({ readable: true }, onReadable);
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      return undefined;
    },
    async cancel() {
      isCancelled = true;
      poll.close();
      wake();
    },
  };
};

/** koffi closes a watcher that nothing refers to. */
const epollWatchers: unknown[] = [];

export const watchEpoll: Host["watchEpoll"] = (epoll, onEvents) => {
  const takeEvents = systemLibrary("libc.so.6").func("int epoll_wait(int, void *, int, int)");
  const events = Buffer.allocUnsafeSlow(MOST_EVENTS * EVENT_BYTES);
  const poll = koffi().node.poll(epoll, { readable: true }, () => {
    takeEvents(epoll, events, MOST_EVENTS, 0);
    onEvents();
  });
  poll.unref();
  epollWatchers.push(poll);
};
