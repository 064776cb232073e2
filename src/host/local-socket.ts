// Stream sockets in Linux's abstract namespace, through the C library. Node 20 pads such a name with zeros, so that no
// other program finds it, and neither runtime tells who is at the other end.
import { openLibrary } from "#host/ffi.ts";
import { lazily } from "../common/lazily.ts";
import { libc } from "./libc.ts";
import { wakeSoon, watchDescriptor } from "./zmq/waker.ts";

const SYMBOLS = {
  accept4: { args: ["i32", "ptr", "ptr", "i32"], returns: "i32" },
  bind: { args: ["i32", "ptr", "u32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
  connect: { args: ["i32", "ptr", "u32"], returns: "i32" },
  epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
  listen: { args: ["i32", "i32"], returns: "i32" },
  recv: { args: ["i32", "ptr", "size", "i32"], returns: "long" },
} as const;
const calls = lazily(() => openLibrary("libc.so.6", SYMBOLS));

const [AF_UNIX, SOCK_STREAM, NONBLOCK, CLOEXEC] = [1, 1, 0o4000, 0o2000000];
const [SOL_SOCKET, SO_PEERCRED] = [1, 17];
const [MSG_PEEK, MSG_NOSIGNAL] = [2, 0x4000];
const [ADD, DELETE, MODIFY] = [1, 2, 3];
const [READABLE, WRITABLE, HUNG_UP, EDGE] = [0x1, 0x4, 0x2018, 0x8000_0000];
/** Bytes. */
const LONGEST_NAME = 106;
const BACKLOG = 100;
/** Milliseconds of handling events before other work gets its turn. */
const SLICE = 4;

const scratch = Buffer.allocUnsafeSlow(1 << 16);
const handlers = new Map<number, (events: number) => void>();

/** An epoll of their own tells which sockets are ready, so that the idle ones cost nothing. */
const epoll = lazily(() => {
  const fd = libc().epoll_create1(CLOEXEC);
  const event = new Uint32Array(4);
  watchDescriptor(fd, () => {
    for (const end = performance.now() + SLICE; calls().epoll_wait(fd, event, 1, 0) > 0; ) {
      handlers.get(event[2] as number)?.(event[0] as number);
      if (performance.now() > end) return wakeSoon();
    }
  });
  return fd;
});

/** The event's data begins at its second word on x86, and at its third on ARM. Both keep the third. */
const control = (operation: number, fd: number, events: number): unknown =>
  libc().epoll_ctl(epoll(), operation, fd, Uint32Array.of(events | EDGE, 0, fd, 0));

function watch(fd: number, handler: (events: number) => void): void {
  handlers.set(fd, handler);
  control(ADD, fd, READABLE | HUNG_UP);
}

function release(fd: number): void {
  handlers.delete(fd);
  // A child that is being started has a copy of the descriptor, which would keep it in the epoll.
  control(DELETE, fd, 0);
  calls().close(fd);
}

/** Gives a descriptor, or nothing if `call` fails. */
function socketAt(name: string, call: "bind" | "connect"): number | undefined {
  const address = Buffer.concat([Buffer.of(AF_UNIX, 0, 0), Buffer.from(name)]);
  const fd = libc().socket(AF_UNIX, SOCK_STREAM | NONBLOCK | CLOEXEC, 0);
  if (fd >= 0 && calls()[call](fd, address, address.length) === 0) return fd;
  if (fd >= 0) calls().close(fd);
  return undefined;
}

export interface PeerProcess {
  pid: number;
  uid: number;
  gid: number;
}

/** One end of a connection. It never blocks, and what has not been taken stays in the kernel. */
export class LocalSocket {
  /** Called when more has arrived, when there is room after a short `send`, and when the other end has gone. */
  onReady: () => void = () => undefined;
  /** The other end has gone. What it sent can still be read. */
  isHungUp = false;
  private isFull = false;
  private isClosed = false;

  constructor(private readonly fd: number) {
    watch(fd, (events) => {
      this.isHungUp ||= (events & HUNG_UP) !== 0;
      this.onReady();
    });
  }

  /** Nothing if nobody listens there, or too many wait to be accepted. */
  static connect(name: string): LocalSocket | undefined {
    const fd = socketAt(name, "connect");
    return fd === undefined ? undefined : new LocalSocket(fd);
  }

  /** Returns a function that stops listening. */
  static listen(name: string, onConnection: (socket: LocalSocket) => void): () => void {
    if (Buffer.byteLength(name) > LONGEST_NAME) throw new Error("File name too long");
    const fd = socketAt(name, "bind");
    if (fd === undefined) throw new Error("Address already in use");
    calls().listen(fd, BACKLOG);
    watch(fd, () => {
      const accepted = calls().accept4(fd, null, null, NONBLOCK | CLOEXEC);
      if (accepted < 0) return;
      // One at a time, so that a flood of connections cannot hold the event loop.
      control(MODIFY, fd, READABLE);
      onConnection(new LocalSocket(accepted));
    });
    return () => release(fd);
  }

  /** As the kernel noted it when that process connected. */
  get peer(): PeerProcess | undefined {
    const ids = new Uint32Array(3);
    if (libc().getsockopt(this.fd, SOL_SOCKET, SO_PEERCRED, ids, Int32Array.of(ids.byteLength)) !== 0) return undefined;
    const [pid, uid, gid] = ids as unknown as [number, number, number];
    return { pid, uid, gid };
  }

  /** The next bytes, without taking them. They are valid until the next `peek` or `take` of any socket. */
  peek(): Buffer {
    const count = this.isClosed ? 0 : calls().recv(this.fd, scratch, scratch.length, MSG_PEEK);
    return scratch.subarray(0, Math.max(0, count));
  }

  /** Drops bytes that `peek` has shown. */
  take(count: number): void {
    if (count > 0) calls().recv(this.fd, scratch, count, 0);
  }

  /** Returns how many of the bytes there was room for. */
  send(bytes: Uint8Array): number {
    if (this.isClosed) return 0;
    const sent = Math.max(0, libc().sendto(this.fd, bytes, bytes.length, MSG_NOSIGNAL, null, 0));
    if (this.isFull !== sent < bytes.length) {
      this.isFull = !this.isFull;
      this.callAgain();
    }
    return sent;
  }

  /** Has `onReady` called once more, if the socket is ready now. */
  callAgain(): void {
    if (!this.isClosed) control(MODIFY, this.fd, READABLE | HUNG_UP | (this.isFull ? WRITABLE : 0));
  }

  close(): void {
    if (!this.isClosed) release(this.fd);
    this.isClosed = true;
  }
}
