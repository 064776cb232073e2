// A gateway over a Modbus unit whose set points can be held, with a record of all that the unit is asked.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "../../src/gateway/control-client.ts";
import { serveModbus } from "../../src/sim/modbus-server.ts";
import { SimulatedUnit } from "../../src/sim/modbus-unit.ts";
import { Home } from "../../src/store/home.ts";
import { faultsIn, installation } from "./binary.ts";
import { eventually } from "./scratch.ts";

export const [BEFORE, HELD] = [700, 650];
const METER = 100;

/** A destination that appends to got.ndjson. It is down while a file "down" exists, and refuses the value 666. */
export const DESTINATION = `import { appendFileSync, existsSync } from "node:fs";
import { defineDestination, Refused } from "plenum";
export default defineDestination(() => ({
  async send(readings) {
    if (existsSync("down")) throw new Error("it is down");
    if (readings.some(({ value }) => value === 666)) throw new Refused("not that one");
    appendFileSync("got.ndjson", readings.map((reading) => JSON.stringify(reading) + "\\n").join(""));
  },
}));`;

export function received({ folder }) {
  const path = join(folder, "got.ndjson");
  return existsSync(path) ? readFileSync(path, "utf8").split("\n").slice(0, -1).map(JSON.parse) : [];
}

export async function callIn({ home }, peer, method, ...args) {
  using client = await Client.connect(new Home(home));
  return await client.call(peer, method, ...args);
}

export const alarmsIn = async (plenum) => faultsIn((await callIn(plenum, "control", "status")).agents);

export const alarmLike = (plenum, pattern) =>
  eventually(`an alarm matches ${pattern}`, async () => (await alarmsIn(plenum)).find((text) => pattern.test(text)));

/** Changes every `from` in the home's files of these names to `to`, and says how many there were. */
export function damage({ home }, names, from, to) {
  let count = 0;
  for (const path of names.map((name) => join(home, name)).filter(existsSync)) {
    const bytes = readFileSync(path);
    for (let at = bytes.indexOf(from); at >= 0; at = bytes.indexOf(from, at + 1), count++)
      Buffer.from(to).copy(bytes, at);
    writeFileSync(path, bytes);
  }
  return count;
}

export async function heldSite(t, count, keys = {}) {
  const unit = new SimulatedUnit().setWords("holding", 0, Array(count).fill(BEFORE)).setWords("holding", METER, [1]);
  const [polls, writes] = [[], []];
  const answer = unit.answer.bind(unit);
  unit.answer = (request) => {
    const [address, time] = [request.readUInt16BE(1), Date.now()];
    if (request[0] === 16) writes.push({ address, value: request.readUInt16BE(6), time });
    else if (address === METER) polls.push(time);
    return answer(request);
  };
  const { port, close } = await serveModbus(new Map([[1, unit]]));
  t.teardown(close);
  const device = { driver: "modbus", host: "127.0.0.1", port, timeout: "10s" };
  const points = Array.from({ length: count }, (_, n) => [`P${n}`, { address: n, writable: true, min: 600 }]);
  const devices = {
    rtu: { ...device, interval: "1h", points: Object.fromEntries(points) },
    meter: { ...device, interval: "1s", points: { Power: { address: METER } } },
  };
  const plenum = installation(
    t,
    { devices, historian: { commit_interval: "500ms" }, ...keys },
    { "hq.ts": DESTINATION },
  );
  return {
    plenum,
    unit,
    polls,
    writes,
    values: () => Array.from({ length: count }, (_, n) => unit.tables.holding.get(n)),
    hold: (n, ms) => callIn(plenum, "platform.actuator", "hold", `rtu/P${n}`, HELD, `${ms}ms`),
  };
}
