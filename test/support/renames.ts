// The real historian, driver and forwarder on a manual clock. Each meter always reads its own number, so a value says whose it is.
import { driverAgent } from "../../agents/core/driver/index.ts";
import { forwarderAgent } from "../../agents/core/forwarder/index.ts";
import { historianAgent } from "../../agents/core/historian/index.ts";
import { Watched } from "../../src/common/watched.ts";
import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { ManualClock } from "../../src/kernel/manual-clock.ts";
import { History } from "../../src/store/history.ts";
import { ENDPOINTS, field } from "./field.ts";
import { siteOf } from "./gateway.ts";
import { testKernel } from "./kernel.ts";

/** Its register 0 reads `unit`, and its register 1 a hundred more. Units above 4 are dead. */
export const meter = (unit, renamed_from, points = { P: { address: 0, units: `u${unit}` } }) => ({
  driver: "modbus",
  host: "bridge",
  unit,
  interval: "10s",
  timeout: "100ms",
  points,
  renamed_from,
});

export async function metered(devices, { history = new History(":memory:"), isClockTrusted = true, now, hq } = {}) {
  const clock = new ManualClock(now ?? Date.parse("2026-03-01T00:00:05Z"));
  const parts = testKernel(clock);
  const line = field(ENDPOINTS.TCP, clock);
  for (const unit of [1, 2, 3, 4]) line.unit(unit).setWords("holding", 0, [unit, 100 + unit]);
  const forward = new Map(hq ? [["hq", { type: "custom", exclude: [], prefix: "", timeout: 60_000, ...hq }]] : []);
  const siteWith = async (its) => ({ ...(await siteOf({ devices: its })), forward });
  const site = new Watched(await siteWith(devices));
  const definitions = {
    forwarder: forwarderAgent(site, history),
    historian: historianAgent(site, history, isClockTrusted),
    driver: driverAgent(
      site,
      startDrivers(clock, { openByteStream: line.openByteStream }),
      false,
      () => history.renames,
    ),
  };
  for (const [name, definition] of Object.entries(definitions))
    parts.supervisor.start({ identity: `platform.${name}`, definition, config: {}, lossless: true });
  const user = parts.start("user");
  const call = (method, ...args) => parts.settle(user.rpc.call("platform.historian", method, ...args));
  const values = async (topic) => ((await call("query", topic)).values ?? []).map(([, value]) => value);
  await clock.advance(20_000);
  return {
    ...parts,
    history,
    user,
    call,
    values,
    /** Puts the devices in force, and lets them be polled twice. */
    async edit(changed) {
      site.set(await siteWith(changed));
      await clock.advance(20_000);
    },
    /** By each listed topic: its values in order, like "1x6 2x3" for six of meter 1 and then three of meter 2. */
    async histories() {
      const found = {};
      for (const topic of await call("get_topic_list")) {
        const runs = [];
        for (const value of await values(topic)) runs.at(-1)?.[0] === value ? runs.at(-1)[1]++ : runs.push([value, 1]);
        found[topic] = runs.map((run) => run.join("x")).join(" ");
      }
      return found;
    },
  };
}
