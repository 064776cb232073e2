import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { PYTHON } from "./needs.ts";
import { launch } from "./processes.ts";
import { eventually, scratch } from "./scratch.ts";

const peer = (name) => join(import.meta.dirname, "peers", name);

/** Two serial ports wired to each other. Stopping it is like unplugging the adapter. */
export async function ptyPair(t, folder = scratch(t)) {
  const [near, far] = [join(folder, "near"), join(folder, "far")];
  const socat = launch(
    t,
    "socat",
    [near, far].map((link) => `pty,raw,echo=0,link=${link}`),
    { stopSignal: "SIGTERM" },
  );
  await eventually("the ports exist", () => existsSync(near) && existsSync(far));
  return { near, far, folder, stop: () => socat.stop() };
}

export async function pymodbus(t, mode, where, units) {
  const server = launch(t, PYTHON, [peer("modbus_server.py"), mode, String(where), JSON.stringify(units)]);
  await server.says(/^ready/);
  return server;
}

export async function libmodbusCounter(t, mode, where) {
  const program = join(scratch(t), "modbus_counter");
  execFileSync("gcc", [peer("modbus_counter.c"), "-o", program, "-lmodbus"]);
  const server = launch(t, program, [mode, String(where)]);
  await server.says(/^ready/);
  return server;
}
