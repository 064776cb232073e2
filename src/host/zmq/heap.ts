// libzmq's heap, and the kernel's counts for a connection. libzmq counts its queues in messages and tells of no sizes,
// so its heap is measured.
import { openLibzmqHeap } from "#host/libzmq.ts";
import { lazily } from "../../common/lazily.ts";
import { libc } from "../libc.ts";
import { cString } from "./library.ts";

const SYMBOLS = {
  fclose: { args: ["ptr"], returns: "i32" },
  fmemopen: { args: ["ptr", "size", "ptr"], returns: "ptr" },
  free: { args: ["ptr"], returns: "void" },
  malloc_info: { args: ["i32", "ptr"], returns: "i32" },
  mallopt: { args: ["i32", "i32"], returns: "i32" },
  realloc: { args: ["ptr", "size"], returns: "ptr" },
} as const;
const M_MMAP_THRESHOLD = -3;
/** Bytes. A larger block is mapped by itself, and so goes back to the system when it is freed. */
const LEAST_MAPPED = 128 << 10;
const [SIOCOUTQ, SIOCINQ] = [0x5411, 0x541b];
const [IPPROTO_TCP, TCP_INFO] = [6, 11];
/** The place of `tcpi_bytes_received` in `struct tcp_info`, in units of eight bytes. */
const BYTES_RECEIVED = 16;

export const heap = lazily(() => {
  const symbols = openLibzmqHeap(SYMBOLS);
  // Left to itself, the threshold rises to the largest block so far, and freed frames stay with the process.
  symbols.mallopt(M_MMAP_THRESHOLD, LEAST_MAPPED);
  return symbols;
});

const report = Buffer.allocUnsafeSlow(1 << 16);
const FOR_WRITING = cString("w");

/** Bytes in use. It takes some microseconds. */
export function heapBytes(): number {
  const file = heap().fmemopen(report, report.length, FOR_WRITING);
  if (!file) return 0;
  heap().malloc_info(0, file);
  heap().fclose(file);
  const end = report.indexOf(0);
  const totals = report.toString("latin1", report.lastIndexOf("</heap>", end), end);
  const size = (type: string): number => Number.parseInt(totals.split(`"${type}"`)[1]?.split('size="')[1] ?? "0", 10);
  return size("current") + size("mmap") - size("fast") - size("rest");
}

const count = new Int32Array(1);
const queued = (fd: number, request: number): number => (libc().ioctl(fd, request, count) === 0 ? (count[0] ?? 0) : 0);

/** Bytes in the kernel that the other end has not taken. */
export const unsentBytes = (fd: number): number => queued(fd, SIOCOUTQ);

/** Bytes in the kernel that libzmq has not read. */
export const unreadBytes = (fd: number): number => queued(fd, SIOCINQ);

/** Bytes that libzmq has read from a connection so far. The kernel counts them only for TCP. */
export function bytesRead(fd: number): number | undefined {
  const info = new BigUint64Array(BYTES_RECEIVED + 1);
  if (libc().getsockopt(fd, IPPROTO_TCP, TCP_INFO, info, Int32Array.of(info.byteLength)) !== 0) return undefined;
  return Number(info[BYTES_RECEIVED]) - unreadBytes(fd);
}
