// Cuts the VIP connections that fill libzmq's memory while the event loop is too busy to. See flood-watcher.ts.
import { parentPort, workerData } from "node:worker_threads";
import { budgetFor } from "../common/memory-budget.ts";
import { shutDownSocket } from "../host/libc.ts";
import { bytesRead, heapBytes, unreadBytes } from "../host/zmq/heap.ts";
import { CHECKS, type ConnectionChange, CUTS, EXPECTED_KB, placeOfCut, socketInode } from "./flood-watcher.ts";
import { CHECK_EVERY, incomingLimit, LEAST_SUSPECT, LONG_MESSAGE } from "./incoming-limit.ts";

const shared = workerData as Int32Array;
/** By descriptor. */
const inodes = new Map<number, number>();
/** By descriptor: the bytes that had been read when libzmq was first seen to fill. Local connections have no count. */
const readEarlier = new Map<number, number | undefined>();
let [checksSeen, heldBefore] = [0, 0];
let timer: ReturnType<typeof setInterval> | undefined;

function cut(fd: number): void {
  // The connection may have closed while the event loop was busy, and its descriptor may be a device's by now.
  if (socketInode(fd) === inodes.get(fd)) {
    Atomics.store(shared, placeOfCut(Atomics.load(shared, CUTS)), fd);
    Atomics.add(shared, CUTS, 1);
    shutDownSocket(fd);
  }
  inodes.delete(fd);
}

/** `isGuessEnough` takes every local connection for a sender, since one that libzmq keeps up with leaves no sign. */
function isSending(fd: number, isGuessEnough: boolean): boolean {
  const read = bytesRead(fd);
  if (read === undefined) return isGuessEnough || unreadBytes(fd) >= LONG_MESSAGE;
  return read - (readEarlier.get(fd) ?? read) >= LEAST_SUSPECT;
}

/** Returns whether libzmq's memory is growing while the event loop is not checking it. */
function checkMemory(): boolean {
  const checksBefore = checksSeen;
  checksSeen = Atomics.load(shared, CHECKS);
  if (checksSeen !== checksBefore) return false;
  const held = heapBytes() - 1024 * Atomics.load(shared, EXPECTED_KB);
  const { limit, isCalm } = incomingLimit(held);
  if (isCalm) return false;
  const isFirstCheck = readEarlier.size === 0;
  for (const fd of inodes.keys()) if (!readEarlier.has(fd)) readEarlier.set(fd, bytesRead(fd));
  if (!isFirstCheck && held >= limit && held > heldBefore) {
    const senders = (isGuessEnough: boolean): number[] =>
      [...inodes.keys()].filter((fd) => isSending(fd, isGuessEnough));
    // The long turn may be making replies, which libzmq holds twice while it encrypts them. Beyond that, it is a flood.
    const seen = senders(false);
    for (const fd of seen.length > 0 ? seen : senders(held >= limit + 2 * budgetFor("replies"))) cut(fd);
  }
  heldBefore = held;
  return true;
}

parentPort?.on("message", ({ fd, inode }: ConnectionChange) => {
  readEarlier.delete(fd);
  if (inode === undefined) inodes.delete(fd);
  else inodes.set(fd, inode);
  if (inodes.size > 0) timer ??= setInterval(() => checkMemory() || readEarlier.clear(), CHECK_EVERY);
  else {
    clearInterval(timer);
    timer = undefined;
  }
});
