// libzmq receives on a thread of its own, and goes on while the event loop is in a long turn or collects garbage. So another
// thread cuts floods at those times. This is the event loop's side of it.
import { fstatSync } from "node:fs";
import type { Worker } from "node:worker_threads";
import { startThread } from "#host/program.ts";
import { attempt } from "../common/errors.ts";

/**
 * Places in the shared memory: the count of the event loop's own checks; the kilobytes that libzmq then held for other
 * things than peers' messages; and the count of the thread's cuts. The descriptors of the latest cuts follow those.
 */
export const [CHECKS, EXPECTED_KB, CUTS] = [0, 1, 2];
const CUTS_KEPT = 4096;
export const placeOfCut = (cutsBefore: number): number => CUTS + 1 + (cutsBefore % CUTS_KEPT);

/** What the thread is sent. With no `inode`, the connection has closed. */
export interface ConnectionChange {
  fd: number;
  inode: number | undefined;
}

/** It tells one socket from a later one that has the same descriptor. */
export const socketInode = (fd: number): number | undefined => attempt(() => fstatSync(fd).ino);

/** The event loop's side of the thread that closes flooding connections during a long turn. */
export class FloodWatcher {
  private readonly shared = new Int32Array(new SharedArrayBuffer(4 * (CUTS + 1 + CUTS_KEPT)));
  private cutsTaken = 0;
  /** It starts with the first connection, so a site that has no peers does not pay for it. */
  private thread: Worker | undefined;

  opened(fd: number): void {
    this.thread ??= this.start();
    this.thread.postMessage({ fd, inode: socketInode(fd) } satisfies ConnectionChange);
  }

  closed(fd: number): void {
    this.thread?.postMessage({ fd, inode: undefined } satisfies ConnectionChange);
  }

  /** The descriptors of the connections that the thread has cut since the last call. */
  takeCuts(): number[] {
    const cuts: number[] = [];
    while (this.cutsTaken < Atomics.load(this.shared, CUTS))
      cuts.push(Atomics.load(this.shared, placeOfCut(this.cutsTaken++)));
    return cuts;
  }

  /**
   * The thread does nothing while the event loop keeps checking for itself, since that knows better which connection to
   * close.
   */
  noteCheck(expectedBytes: number): void {
    Atomics.store(this.shared, EXPECTED_KB, expectedBytes / 1024);
    Atomics.add(this.shared, CHECKS, 1);
  }

  stop(): void {
    void this.thread?.terminate();
    this.thread = undefined;
  }

  private start(): Worker {
    const thread = startThread("vip/flood-watcher-thread.ts", { workerData: this.shared });
    thread.once("exit", () => {
      if (this.thread === thread) this.thread = undefined;
    });
    thread.unref();
    return thread;
  }
}
