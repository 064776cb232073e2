// Simulated equipment and a destination, on loopback. Port 0 takes a free one.
import { connect, createServer } from "node:net";
import { gunzipSync } from "node:zlib";
import { Station } from "../../src/drivers/bacnet/station.ts";
import { systemClock } from "../../src/kernel/clock.ts";
import { SimulatedController } from "../../src/sim/bacnet-device.ts";
import { serveModbus } from "../../src/sim/modbus-server.ts";
import { SimulatedUnit } from "../../src/sim/modbus-unit.ts";
import { loopbackStation } from "../../src/sim/simulation.ts";

const LOOPBACK = "127.0.0.1";

export async function modbusBridge(t, id, host = LOOPBACK, port = 0) {
  const unit = new SimulatedUnit();
  const server = await serveModbus(new Map([[id, unit]]), host === LOOPBACK ? port : 0);
  t.teardown(server.close);
  if (host === LOOPBACK) return { unit, port: server.port };

  // The simulator listens only on 127.0.0.1, so another address is relayed to it.
  const relay = createServer((near) => {
    const far = connect(server.port, LOOPBACK);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on("error", () => to.destroy()).pipe(to);
  });
  await new Promise((resolve, reject) => relay.on("error", reject).listen(port, host, resolve));
  t.teardown(() => relay.close());
  return { unit, port: relay.address().port };
}

export async function bacnetController(t, id, host = LOOPBACK, port = 0) {
  const settings = { ...loopbackStation(id, `Unit ${id}`), address: { host, prefix: 32, port } };
  const station = new Station(settings, { clock: systemClock });
  t.teardown(() => station.close());
  await station.layer.open();
  return { controller: new SimulatedController(station, systemClock), port: station.layer.port };
}

/** Damage can put anything in a line, so one that cannot be read is kept whole, as a reading of no known topic. */
function readingOf(line) {
  const [, topic, field, text, time] = /,topic=(\S+) (value|state|json)=(.*) (\d+)$/.exec(line) ?? [];
  if (!topic) return { topic: line, time: 0, value: null };
  try {
    return { topic, time: Number(time), value: JSON.parse(field === "json" ? JSON.parse(text) : text) };
  } catch {
    return { topic, time: Number(time), value: text };
  }
}

/** Takes InfluxDB's writes into `readings`, with times in microseconds, but answers 503 until `isUp` is set. */
export function influxServer(t, hostname = LOOPBACK, port = 0) {
  const influx = { isUp: false, readings: [], url: "" };
  const server = Bun.serve({
    hostname,
    port,
    async fetch(request) {
      const { isUp, readings } = influx;
      const body = await request.bytes();
      if (!isUp) return new Response("down", { status: 503 });
      for (const line of gunzipSync(body).toString().split("\n")) if (line) readings.push(readingOf(line));
      return new Response(null, { status: 204 });
    },
    // A gateway that is killed leaves its request unfinished.
    error: () => new Response(null, { status: 500 }),
  });
  t.teardown(() => server.stop(true));
  influx.url = server.url.origin;
  return influx;
}
