// SQLite ends its write-ahead log at the first frame whose checksum fails, and so loses every later commit in silence.
// That is right after a power cut, and wrong after damage. This tells the two apart, and mends the log.
// The format is described at sqlite.org/fileformat.html.

export const PAGE_SIZE = 4096;
const HEADER = 32;
const FRAME_HEADER = 24;
const FRAME = FRAME_HEADER + PAGE_SIZE;
/** The magic number for little-endian checksums, the format's version, and the page size. */
const HEADER_START = Buffer.from("377f0682002de21800001000", "hex");

type Sum = readonly [number, number];

function add(bytes: Buffer, [first, second]: Sum): Sum {
  let [a, b] = [first, second];
  for (let at = 0; at < bytes.length; at += 8) {
    a = (a + bytes.readUInt32LE(at) + b) >>> 0;
    b = (b + bytes.readUInt32LE(at + 4) + a) >>> 0;
  }
  return [a, b];
}

const sumOfFrame = (frame: Buffer, before: Sum): Sum =>
  add(frame.subarray(FRAME_HEADER), add(frame.subarray(0, 8), before));
const sumAt = (bytes: Buffer, at: number): Sum => [bytes.readUInt32BE(at), bytes.readUInt32BE(at + 4)];
const bitsIn = (word: number): number => (word === 0 ? 0 : 1 + bitsIn(word & (word - 1)));
const bitsBetween = (a: Sum, b: Sum): number => bitsIn(a[0] ^ b[0]) + bitsIn(a[1] ^ b[1]);
const isCommit = (frame: Buffer): boolean => frame.readUInt32BE(4) !== 0;

function putSum(bytes: Buffer, at: number, [a, b]: Sum): void {
  bytes.writeUInt32BE(a, at);
  bytes.writeUInt32BE(b, at + 4);
}

function flip(bytes: Buffer, bit: number): void {
  bytes[bit >> 3] = (bytes[bit >> 3] as number) ^ (1 << (bit & 7));
}

function framesOf(log: Buffer): Buffer[] {
  const count = Math.max(0, Math.floor((log.length - HEADER) / FRAME));
  return Array.from({ length: count }, (_, n) => log.subarray(HEADER + n * FRAME, HEADER + (n + 1) * FRAME));
}

/**
 * The bits of a frame that would each, alone, explain its wrong checksum. The checksum is linear: a change of 2^n in one
 * word moves it by 2^n times a pair of Fibonacci numbers that depends on the word's place. A torn write fits no bit.
 */
function flippedBits(frame: Buffer, computed: Sum, stored: Sum): number[] {
  const [first, second] = [(computed[0] - stored[0]) | 0, (computed[1] - stored[1]) | 0];
  const lowest = (first | second) & -(first | second);
  const bits: number[] = [];
  let [a, b] = [0, 1];
  for (let at = FRAME - 4; at >= 0; at = at === FRAME_HEADER ? 4 : at - 4, [a, b] = [b, (a + b) | 0]) {
    const change = frame.readInt32LE(at) & lowest ? lowest : -lowest;
    if (Math.imul(change, a) === first && Math.imul(change, b) === second) bits.push(8 * at + 31 - Math.clz32(lowest));
  }
  return bits;
}

/** Returns whether the header is, or has been made, usable. */
function mendHeader(log: Buffer, isSynced: boolean): boolean {
  const isValid = (): boolean => bitsBetween(add(log.subarray(0, 24), [0, 0]), sumAt(log, 24)) === 0;
  const isOurs = (): boolean => isValid() && HEADER_START.equals(log.subarray(0, HEADER_START.length));
  if (isOurs()) return true;
  for (let bit = 0; bit < 8 * HEADER; bit++) {
    flip(log, bit);
    if (isOurs()) return true;
    flip(log, bit);
  }
  const salt = framesOf(log).find((frame, n, all) => all[n + 1]?.subarray(8, 16).equals(frame.subarray(8, 16)));
  if (!isSynced || !salt) return false;
  HEADER_START.copy(log);
  salt.copy(log, 16, 8, 16);
  putSum(log, 24, add(log.subarray(0, 24), [0, 0]));
  return true;
}

/** The frames that count, up to the last commit. Single flipped bits are put right where their place is certain. */
function soundFrames(log: Buffer, isSynced: boolean): Buffer[] {
  const salt = sumAt(log, 16);
  const kept: Buffer[] = [];
  // A frame's checksum goes on from the one before, which may itself have been hit.
  let starts = [sumAt(log, 24)];
  for (const frame of framesOf(log)) {
    const [saltBits, stored] = [bitsBetween(salt, sumAt(frame, 8)), sumAt(frame, 16)];
    const sums = starts.map((start) => sumOfFrame(frame, start));
    const computed = sums.find((sum) => bitsBetween(sum, stored) === 0) ?? (sums[0] as Sum);
    const sumBits = bitsBetween(computed, stored);
    const suspects = saltBits === 0 && sumBits > 1 ? flippedBits(frame, computed, stored) : [];
    if (suspects.length === 1) flip(frame, suspects[0] as number);
    if (saltBits + sumBits <= 1 || suspects.length > 0 || (isSynced && saltBits === 0)) kept.push(frame);
    else if (!isSynced) break;
    starts = sumBits === 0 ? [stored] : [stored, computed];
  }
  return kept.slice(0, kept.findLastIndex(isCommit) + 1);
}

/**
 * A log that SQLite will read to its true end, or undefined if this one needs no mending. Pages that could not be put
 * right are left to the checksums of their records. `isSynced`: commits beyond the first bad frame are known to have been
 * synced, so that frame is damaged, and not torn.
 */
export function mendedLog(original: Buffer, isSynced: boolean): Buffer | undefined {
  const log = Buffer.from(original);
  if (log.length < HEADER + FRAME || !mendHeader(log, isSynced)) return undefined;
  const frames = soundFrames(log, isSynced);
  let sum = sumAt(log, 24);
  for (const frame of frames) {
    sum = sumOfFrame(frame, sum);
    log.copy(frame, 8, 16, 24);
    putSum(frame, 16, sum);
  }
  const mended = Buffer.concat([log.subarray(0, HEADER), ...frames]);
  return frames.length === 0 || mended.equals(original.subarray(0, mended.length)) ? undefined : mended;
}

/** The latest committed content of each page in a log, by page number. */
export function pagesInLog(original: Buffer): Map<number, Buffer> {
  const log = Buffer.from(original);
  const frames = log.length >= HEADER && mendHeader(log, false) ? soundFrames(log, false) : [];
  return new Map(frames.map((frame) => [frame.readUInt32BE(0), frame.subarray(FRAME_HEADER)]));
}
