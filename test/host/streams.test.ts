import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { createServer } from "node:net";
import t from "tap";
import { connectTcp } from "#host/tcp.ts";
import { tryLock, unlock } from "../../src/host/file-lock.ts";
import { openSerialPort } from "../../src/host/serial.ts";
import { ptyPair } from "../support/modbus-peers.ts";
import { needs } from "../support/needs.ts";
import { eventually, freePort, scratch } from "../support/scratch.ts";

const LINE = { baud: 19200, parity: "none", stopBits: 1 };
const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

async function tcpPair(t) {
  const server = createServer().listen(0, "127.0.0.1");
  t.teardown(() => server.close());
  await once(server, "listening");
  const seen = { data: [], lost: [] };
  const events = { data: (bytes) => seen.data.push(bytes), lost: (cause) => seen.lost.push(cause) };
  const abort = new AbortController();
  const [[far], near] = await Promise.all([
    once(server, "connection"),
    connectTcp("127.0.0.1", server.address().port, events, abort.signal),
  ]);
  t.teardown(() => far.on("error", () => undefined).destroy());
  return { near, far, seen, abort };
}

t.test("TCP hands on bytes that stay as they were, and tells once of the other end's close", async (t) => {
  const { near, far, seen, abort } = await tcpPair(t);
  abort.abort();
  far.pipe(far);
  for (const [count, text] of ["one", "two"].entries()) {
    near.write(Buffer.from(text));
    await eventually("the echo is back", () => seen.data.length > count);
  }
  t.same(seen.data.map(String), ["one", "two"]);
  far.on("error", () => undefined).end();
  await eventually("it is lost", () => seen.lost.length > 0);
  near.close();
  t.match(seen.lost, { length: 1, 0: { message: "closed by the other end" } });
});

t.test("TCP tells nothing after its own close, and rejects when refused or aborted", async (t) => {
  const { near, far, seen } = await tcpPair(t);
  near.close();
  await once(far.resume(), "end");
  t.same(seen.lost, []);
  const port = await freePort();
  await t.rejects(connectTcp("127.0.0.1", port, {}, new AbortController().signal), { code: "ECONNREFUSED" });
  const abort = new AbortController();
  const connecting = connectTcp("127.0.0.1", port, {}, abort.signal);
  abort.abort(new Error("too late"));
  await t.rejects(connecting, /too late/);
});

t.test("a serial port carries every byte, has one user, and closes when it is unplugged", needs("socat"), async (t) => {
  const pair = await ptyPair(t);
  const [near, far] = [await openSerialPort(pair.near, LINE), await openSerialPort(pair.far, LINE)];
  await t.rejects(openSerialPort(pair.near, LINE), /another program has it open/);
  const chunks = [];
  far.on("data", (bytes) => chunks.push(bytes)).on("error", () => undefined);
  for (let round = 1; round <= 3; round++) {
    near.write(EVERY_BYTE);
    await eventually("it arrives", () => Buffer.concat(chunks).length === 256 * round);
  }
  t.ok(Buffer.concat(chunks).equals(Buffer.concat(Array(3).fill(EVERY_BYTE))));
  await new Promise((resolve) => near.resume().close(resolve));
  const again = await openSerialPort(pair.near, LINE);
  await new Promise((resolve) => again.close(resolve));
  await pair.stop();
  await eventually("it closes", () => !far.isOpen);
  await t.rejects(openSerialPort("/dev/null", LINE), /not a serial port \(ENOTTY\)/);
});

t.test("a file's lock has one holder at a time", async (t) => {
  const path = `${scratch(t)}/lock`;
  const [first, second] = [openSync(path, "w"), openSync(path, "w")];
  t.same([tryLock(first), tryLock(second)], [true, false]);
  unlock(first);
  t.ok(tryLock(second));
  for (const fd of [first, second]) closeSync(fd);
});
