import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A temporary folder that lasts as long as the test. */
export function scratch(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "plenum-test-"));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

/** Below the ports that Linux gives to outgoing connections and to `listen(0)`. */
const [FIRST_PORT, LAST_PORT] = [23_000, 32_000];

/**
 * A test file claims a port by listening this far below it, on another loopback address, until it exits. An abstract
 * Unix socket would not do: Node pads its name and Bun does not, so neither would see the other's claim.
 */
const CLAIM_DISTANCE = 10_000;

/** Resolves with nothing if the address is taken. */
const serverAt = (...address) =>
  new Promise((resolve) => {
    const server = createServer().on("error", () => resolve());
    server.listen(...address, () => resolve(server.unref()));
  });

/** For TCP or UDP. No other test is given it while this file runs, so it stays free while its server is stopped. */
export async function freePort() {
  for (let port = FIRST_PORT; port <= LAST_PORT; port++) {
    const claim = await serverAt(port - CLAIM_DISTANCE, "127.0.0.2");
    const trial = claim && (await serverAt(port, "127.0.0.1"));
    if (!trial) continue;
    await new Promise((resolve) => trial.close(resolve));
    const udp = createSocket("udp4").bind(port, "127.0.0.1");
    const isFree = await once(udp, "listening").catch(() => false);
    await new Promise((resolve) => udp.close(resolve));
    if (isFree) return port;
  }
  throw new Error("No port is free.");
}

/** Waits for `look` to give something truthy. The deadline only ends a test that has already failed. */
export async function eventually(what, look) {
  let lastError;
  for (
    const deadline = performance.now() + Number(process.env.PATIENCE ?? 60_000);
    performance.now() < deadline;
    await sleep(50)
  ) {
    try {
      const result = await look();
      if (result) return result;
    } catch (error) {
      lastError = error;
    }
  }
  throw new Error(`Gave up waiting until ${what}. ${lastError?.message ?? ""}`);
}
