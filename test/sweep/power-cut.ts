// Rebuilds a home from a card's operations, as a power cut would leave it.
import { posix } from "node:path";

const SECTOR = 512;

/**
 * What becomes of all that was not synced:
 * `kept`, as after a kill; `dropped`; `prefix`, where each file's writes stop at some byte; and `torn`, where each
 * sector of each write is there or not by chance. With the last two, a folder's entries stop at some change.
 */
export const FATES = ["kept", "dropped", "prefix", "torn"];

const folderOf = (path) => posix.dirname(path).replace(/^\.$/, "");

class Content {
  bytes = Buffer.alloc(0);
  size = 0;

  resize(size) {
    if (size > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * size);
    if (size < this.size) this.bytes.fill(0, size, this.size);
    this.size = size;
  }

  apply({ kind, number, data }) {
    if (kind === "truncate") return this.resize(number);
    this.resize(Math.max(this.size, number + data.length));
    this.bytes.set(data, number);
  }
}

/** Splits changes into those that a sync has covered, and the rest. */
const bySync = ({ changes, syncedTo }) => [
  changes.filter(({ end }) => end <= syncedTo),
  changes.filter(({ end }) => end > syncedTo),
];

function countKept(unsynced, fate, random) {
  if (fate === "dropped") return 0;
  return fate === "kept" ? unsynced.length : Math.floor(random() * (unsynced.length + 1));
}

function* survivors(unsynced, fate, random) {
  if (fate !== "torn") {
    const count = countKept(unsynced, fate, random);
    yield* unsynced.slice(0, count);
    const next = unsynced[count];
    if (fate === "prefix" && next?.kind === "write")
      yield { ...next, data: next.data.subarray(0, Math.floor(random() * next.data.length)) };
    return;
  }
  // Mostly few sectors are missing, since a reader stops at the first and would not get far otherwise.
  const lossRate = random() ** 2;
  for (const change of unsynced) {
    const { kind, number, data } = change;
    if (kind !== "write" && random() >= lossRate) yield change;
    // A file's size can reach the card before its data does.
    if (kind === "write" && random() < 0.5)
      yield { kind: "extend", number: number + data.length, data: Buffer.alloc(0) };
    for (let at = 0, end; at < data.length; at = end) {
      end = Math.min(data.length, at + SECTOR - ((number + at) % SECTOR));
      if (random() >= lossRate) yield { kind, number: number + at, data: data.subarray(at, end) };
    }
  }
}

/**
 * Returns the bytes of each file by its path. `initial` has those that were safely there before the first operation.
 * A sync covers one file's data, or one folder's entries, and nothing else.
 */
export function filesAfter(operations, fate, random, initial = new Map()) {
  const newNode = (bytes) => ({ bytes, changes: [], syncedTo: 0 });
  const entries = new Map([...initial].map(([path, bytes]) => [path, newNode(bytes)]));
  const [live, folders] = [new Map(entries), new Map()];
  const folderAt = (path) => folders.getOrInsertComputed(path, () => newNode());

  /** The pairs of path and node change together. With no node, the path is removed. */
  function changeEntries(end, ...pairs) {
    folderAt(folderOf(pairs[0][0])).changes.push({ end, pairs });
    for (const [path, node] of pairs) live.set(path, node);
  }

  for (const operation of operations) {
    const { kind, path, number, data, end } = operation;
    const node = live.get(path);
    if (kind === "create") changeEntries(end, [path, newNode()]);
    else if (kind === "mkdir") changeEntries(end, [path, Object.assign(folderAt(path), { isFolder: true })]);
    else if (kind === "remove") changeEntries(end, [path]);
    else if (kind === "link") changeEntries(end, [data.toString(), node]);
    else if (kind === "rename") changeEntries(end, [data.toString(), node], [path]);
    else if (kind !== "sync") node?.changes.push(operation);
    else (node ?? folderAt(path)).syncedTo = Math.max(number, (node ?? folderAt(path)).syncedTo);
  }

  for (const folder of folders.values()) {
    const [synced, unsynced] = bySync(folder);
    for (const { pairs } of [...synced, ...unsynced.slice(0, countKept(unsynced, fate, random))])
      for (const [path, node] of pairs) entries.set(path, node);
  }

  const isReachable = (path) =>
    !folders.get(folderOf(path))?.isFolder || (entries.get(folderOf(path)) && isReachable(folderOf(path)));
  const files = new Map();
  for (const [path, node] of entries) {
    if (!node || node.isFolder || !isReachable(path)) continue;
    const [content, [synced, unsynced]] = [new Content(), bySync(node)];
    if (node.bytes) content.apply({ kind: "write", number: 0, data: node.bytes });
    for (const change of [...synced, ...survivors(unsynced, fate, random)]) content.apply(change);
    files.set(path, content.bytes.subarray(0, content.size));
  }
  return files;
}
