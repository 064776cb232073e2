import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { openLibrary } from "#host/ffi.ts";
import { openInThread } from "../../src/host/async-sqlite.ts";
import { libc } from "../../src/host/libc.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { ZmqContext } from "../../src/host/zmq/context.ts";
import { heapBytes } from "../../src/host/zmq/heap.ts";
import { libzmq } from "../../src/host/zmq/library.ts";
import { LongFrame } from "../../src/host/zmq/long-frame.ts";
import { launch } from "../support/processes.ts";
import { eventually } from "../support/scratch.ts";

const SIGWINCH = 28;
/** Emulation is a hundred times slower, so each message there meets as many more signals. */
const MESSAGES = process.arch === "arm" ? 300 : 30_000;
const MIB = 1 << 20;

t.test("libzmq's heap counts its frames, and neither buffers nor SQLite", async (t) => {
  const before = heapBytes();
  const buffers = Array.from({ length: 400 }, (_, n) => Buffer.alloc(n === 0 ? 8 * MIB : 30_000, 1));
  using database = new Sqlite(":memory:");
  database.script("CREATE TABLE large AS SELECT randomblob(8000000)");
  t.ok(heapBytes() - before < MIB, `beside ${buffers.length} buffers`);
  const frame = new LongFrame();
  frame.append("x".repeat(5 * MIB));
  t.ok(heapBytes() - before >= 5 * MIB);
  frame.close();
  t.ok(heapBytes() - before < MIB);
});

t.test("a thread can start, and load a library, after libzmq has been loaded", async (t) => {
  heapBytes();
  const database = openInThread(":memory:");
  t.teardown(() => database.close());
  let rows;
  database.all("SELECT 1 AS one").then((result) => {
    rows = result;
  });
  t.same(await eventually("it answers", () => rows), [{ one: 1 }]);
});

t.test("a long frame arrives whole, with each byte as it was", async (t) => {
  const zmq = new ZmqContext();
  t.teardown(() => zmq.close());
  const [pull, push] = [zmq.socket("pull"), zmq.socket("push")];
  push.connect(pull.bind("tcp://127.0.0.1:*"));
  const parts = Array.from({ length: 256 }, (_, byte) => String.fromCharCode(byte).repeat(12_345));
  const frame = new LongFrame();
  for (const part of parts) frame.append(part);
  let received;
  pull.receive((frames) => {
    received = frames;
  });
  t.equal(push.send(["", frame]), "sent");
  frame.close();
  const [empty, long] = await eventually("it arrives", () => received);
  t.same([empty, long === parts.join("")], ["", true]);
});

t.test("a message is received though a send that failed has swallowed its signal", async (t) => {
  const zmq = new ZmqContext();
  t.teardown(() => zmq.close());
  const [router, dealer] = [zmq.socket("router", { mandatory: 1 }), zmq.socket("dealer")];
  dealer.connect(router.bind("inproc://swallowed"));
  let received;
  router.receive(([, text]) => {
    received = text;
  });
  await sleep(50);
  // As from another process: the socket's own `send` would wake the router.
  libzmq().zmq_send(dealer.handle, Buffer.from("hello"), 5, 0);
  t.equal(router.send(["nobody", "x"]), "gone");
  t.equal(await eventually("it arrives", () => received), "hello");
});

t.test("signals that arrive in the middle of a message neither cut it nor lose it", async (t) => {
  const zmq = new ZmqContext();
  t.teardown(() => zmq.close());
  const [pull, push] = [zmq.socket("pull"), zmq.socket("push", { sendQueue: 0 })];
  push.connect(pull.bind("tcp://127.0.0.1:*"));
  // The handler is a harmless C function. With one in JavaScript, Node would do nothing else.
  const { dlsym } = openLibrary("libc.so.6", { dlsym: { args: ["ptr", "ptr"], returns: "ptr" } });
  libc().signal(SIGWINCH, dlsym(null, Buffer.from("getpid\0")));
  await launch(t, "sh", ["-c", `echo sending; while kill -WINCH ${process.pid}; do :; done`]).says(/sending/);
  const frames = Array.from({ length: 33 }, (_, n) => `\xff${n}`);
  for (let n = 0; n < MESSAGES; n++) push.send(frames);
  push.send(["end"]);
  let whole = 0;
  let hasEnded = false;
  pull.receive((got) => {
    if (got[0] === "end") hasEnded = true;
    if (got.length === frames.length) whole++;
  });
  await eventually("the last one arrives", () => hasEnded);
  t.equal(whole, MESSAGES);
});
