import { driverAgent } from "../../agents/core/driver/index.ts";
import { historianAgent } from "../../agents/core/historian/index.ts";
import { Watched } from "../../src/common/watched.ts";
import { emptyPoll } from "../../src/drivers/device.ts";
import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { sleep } from "../../src/kernel/clock.ts";
import { ManualClock } from "../../src/kernel/manual-clock.ts";
import { siteOf } from "./gateway.ts";
import { testKernel } from "./kernel.ts";

export const meter = (points, keys = {}) => ({ driver: "fake", interval: "10s", points, ...keys });

/** A point may be given as its expression alone. */
export const calc = (points, keys = {}) => ({
  driver: "computed",
  points: Object.fromEntries(
    Object.entries(points).map(([name, point]) => [name, typeof point === "string" ? { expr: point } : point]),
  ),
  ...keys,
});

/**
 * The real polling on a manual clock. `values` overrides a fake point by topic: with a value, an Error, or a function of
 * the seconds since the start. `replies` has "dead", or a delay in milliseconds, by device. `store` replaces the disk.
 * With `history` the historian runs too, as renames need.
 */
export async function computedSite(devices, { values = {}, replies = {}, store, history, now } = {}) {
  const parts = testKernel(now && new ManualClock(now));
  const { clock } = parts;
  const site = new Watched(await siteOf({ devices }));
  const drivers = startDrivers(clock);
  function open(path, config, hooks) {
    const device = drivers.open(path, config, store ? { ...hooks, site: { ...hooks.site, state: store } } : hooks);
    if (config.driver !== "fake") return device;
    const readFake = device.read.bind(device);
    device.read = async (names = Object.keys(config.points)) => {
      if (replies[path] > 0) await sleep(clock, replies[path]);
      const outage = { reason: "no reply", advice: "" };
      if (replies[path] === "dead")
        return { ...emptyPoll(), errors: new Map(names.map((name) => [name, outage.reason])), outage };
      const poll = await readFake(names);
      for (const name of names) {
        const given = values[`${path}/${name}`] ?? poll.values[name];
        poll.values[name] = typeof given === "function" ? given(Math.floor(clock.monotonic() / 1000)) : given;
        if (!(poll.values[name] instanceof Error)) continue;
        poll.errors.set(name, poll.values[name].message);
        delete poll.values[name];
      }
      return poll;
    };
    return device;
  }
  if (history) {
    const historian = historianAgent(site, history, true);
    parts.supervisor.start({ identity: "platform.historian", definition: historian, config: {}, lossless: true });
  }
  const definition = driverAgent(site, { open, methods: [] }, false, history && (() => history.renames));
  parts.supervisor.start({ identity: "platform.driver", definition, config: {} });
  const heard = [];
  const user = parts.start("user", ({ bus }) => bus.subscribe("", (envelope) => heard.push(envelope)));
  const call = (...args) => parts.settle(user.rpc.call("platform.driver", ...args));
  const split = (topic) => [topic.replace(/\/[^/]*$/, ""), topic.replace(/.*\//, "")];
  return {
    ...parts,
    values,
    replies,
    heard,
    call,
    pass: (seconds) => clock.advance(1000 * seconds),
    /** The value now, or why there is none. */
    get: (topic) => call("get_point", topic).catch((error) => error.message.slice(topic.length + 2)),
    /** Each value that has been published. */
    series(topic) {
      const [path, name] = split(topic);
      return heard.flatMap((envelope) =>
        envelope.topic === `devices/${path}/all` ? (envelope.message[0][name] ?? []) : [],
      );
    },
    alerts: () => heard.filter(({ topic }) => topic.startsWith("alerts/")),
    reload: async (changed) => site.set(await siteOf({ devices: changed })),
  };
}
