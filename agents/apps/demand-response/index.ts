import {
  type Cancel,
  codeOf,
  defineService,
  EVENT_TOPIC,
  formatCivil,
  messageOf,
  PlenumError,
  type PollMessage,
  SECOND,
  type ServiceContext,
  servicesOf,
  suggest,
} from "../../../src/index.ts";
import { devicesOf, POINT_PURPOSES, referencesOf, type Settings, settingsSchema } from "./config.ts";
import { type DrStatus, demandResponseContract } from "./contract.ts";
import { type DrEvent, withMessage } from "./events.ts";
import { reportIntents } from "./intents.ts";
import { eachPeriod } from "./periods.ts";
import { requireSameScale } from "./plan.ts";
import { Saver } from "./saver.ts";
import { ControlledUnit } from "./unit.ts";

/** A refused hold is tried again, and a clock that was set is noticed, this often. */
const CHECK_EVERY = 20 * SECOND;

async function topicsHeld({ rpc, identity }: ServiceContext<Settings>): Promise<string[]> {
  const holds = await servicesOf(rpc).actuator.holds();
  return holds.filter(({ holder, state }) => holder === identity && state === "held").map(({ topic }) => topic);
}

/** A misspelt point should not wait for the hottest day of the year to show. */
async function checkPoints({ config, rpc, health }: ServiceContext<Settings>, device: string): Promise<void> {
  const { space_temp, occupied_status, override_command } = config;
  const written = POINT_PURPOSES.flatMap((role) => config[role] ?? []);
  try {
    const { driver } = servicesOf(rpc);
    const { values } = await driver.device_status({ path: device });
    const limit = 1000;
    const page = await driver.get_points_page({ device, writable: true, limit });
    const isWritable = (name: string): boolean =>
      page.points.length === limit || page.points.some((point) => point.name === name);
    for (const name of [...written, space_temp, occupied_status, override_command]) {
      if (name === undefined) continue;
      if (!Object.hasOwn(values, name))
        throw new Error(`It has no point "${name}". ${suggest(name, Object.keys(values))}`);
      if (written.includes(name) && !isWritable(name)) throw new Error(`Its point "${name}" is not writable.`);
    }
    requireSameScale(values[config.cooling_stpt]?.value, config);
    health.clear(`points/${device}`);
  } catch (error) {
    health.alert(`points/${device}`, `${device} is not ready for an event. ${messageOf(error)}`);
  }
}

/** Returns a function that makes the unit follow its plan now. It also sets a timer for the plan's next step. */
function schedulePlan(
  { clock, signal, fail }: ServiceContext<Settings>,
  unit: ControlledUnit,
  events: () => readonly DrEvent[],
): () => Promise<void> {
  let cancel: Cancel | undefined;
  let latest = Promise.resolve();
  let isQueued = false;
  async function reconcile(): Promise<void> {
    isQueued = false;
    if (signal.aborted) return;
    const began = clock.now();
    await unit.act(events());
    cancel?.();
    const wait = unit.nextStepAt(events(), began) - clock.now();
    if (Number.isFinite(wait)) cancel = clock.after(Math.min(wait, CHECK_EVERY), wake);
  }
  function wake(): Promise<void> {
    if (!isQueued) latest = latest.then(reconcile).catch(fail);
    isQueued = true;
    return latest;
  }
  return wake;
}

export const demandResponseAgent = defineService({
  name: "demand-response",
  contract: demandResponseContract,
  config: settingsSchema,
  references: referencesOf,
  async start(context) {
    const { config, bus, clock, state, site, health, log } = context;
    const devices = devicesOf(config);
    const saver = new Saver(context);
    let events = state.get<DrEvent[]>("events") ?? [];
    let wakers: (() => Promise<void>)[] = [];
    const wakeAll = (): Promise<unknown> => Promise.all(wakers.map((wake) => wake()));

    // Before anything is awaited, so that no event of an agent that starts beside this one is missed.
    bus.subscribe(EVENT_TOPIC, ({ topic, message, sender }) => {
      if (topic !== EVENT_TOPIC) return;
      const before = events.map((event) => JSON.stringify(event));
      try {
        for (const part of eachPeriod(message, events, config))
          events = withMessage(events, part, { settings: config, zone: site.timezone, now: clock.now() });
        health.clear("event");
      } catch (error) {
        const text = `An event from ${sender} is ignored: ${messageOf(error)}`;
        health.clear("event");
        if (codeOf(error) === "EventOver") log.warn(text);
        else health.alert("event", text);
      }
      const changed = events.filter((event) => !before.includes(JSON.stringify(event)));
      for (const { id, start, end, dropped } of changed)
        log.info(
          `Event ${id}, ${formatCivil(start, site.timezone)} to ${formatCivil(end, site.timezone)}: ${dropped ?? "planned"}.`,
        );
      if (changed.length > 0) saver.save("events", events);
      return wakeAll();
    });

    reportIntents(context, () => events);

    const held = await topicsHeld(context);
    const units = devices.map((device, at) => {
      const ownTopic = config.smap_path && (devices.length > 1 ? `${config.smap_path}/${device}` : config.smap_path);
      return new ControlledUnit(context, saver, device, {
        stagger: at / devices.length,
        markerTopic: ownTopic ?? `datalogger/${context.identity}/${device}`,
        heldAlready: POINT_PURPOSES.map((role) => `${device}/${config[role]}`).filter((topic) => held.includes(topic)),
      });
    });
    wakers = units.map((unit) => {
      const wake = schedulePlan(context, unit, () => events);
      const topic = `devices/${unit.device}/all`;
      bus.subscribe<PollMessage>(
        topic,
        (poll) => poll.topic === topic && unit.onPoll([poll.message].flat() as PollMessage) && wake(),
      );
      return wake;
    });

    function unitsMeant(device: string | null | undefined): ControlledUnit[] {
      if (device == null || devices.includes(device))
        return units.filter((unit) => unit.device === (device ?? unit.device));
      throw new PlenumError("UnknownDevice", `${device} is none of this agent's units. ${suggest(device, devices)}`);
    }
    clock.every(30 * CHECK_EVERY, () => Promise.all(devices.map((device) => checkPoints(context, device))), {
      immediate: true,
    });
    void wakeAll();
    return {
      async stand_down({ device }, { caller }) {
        await Promise.all([...unitsMeant(device).map((unit) => unit.standDown(events, caller)), wakeAll()]);
      },
      async stand_by({ device }) {
        await Promise.all([...unitsMeant(device).map((unit) => unit.standBy()), wakeAll()]);
      },
      status: (): DrStatus => ({ events, units: units.map((unit) => unit.statusOf(events, clock.now())) }),
    };
  },
});
