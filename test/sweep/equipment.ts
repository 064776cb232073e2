// The sweep's site, and equipment that remembers what it gave and what it was told.
import { serveModbus } from "../../src/sim/modbus-server.ts";
import { SimulatedUnit } from "../../src/sim/modbus-unit.ts";
import { bacnetController, influxServer } from "./peers.ts";

/** Each job has a network namespace of its own, so these can be fixed. */
const [HOST, MODBUS_PORT, BACNET_PORT, INFLUX_PORT] = ["127.0.0.1", 5020, 47_810, 8086];
const [UNIT, PRIORITY, RELINQUISH_DEFAULT] = [7, 9, 55];
/** Milliseconds between a device's reply and the time on its reading, on a busy machine. */
const SLACK = 3000;

/** In the order of their registers and objects. No name is a part of another, since alarms are searched for them. */
const SETPOINTS = ["Long", "Gone", "Kept", "Again", "Changed", "Freed", "Unkept", "Brief", "Idle"];
const COMMANDS = ["Supply", "Return", "Exhaust"];
const METERS = ["Energy", "Power", "Volts"];

/** Its hold is soon over, and must end with no help. */
export const BRIEF = "rtu/Brief";

const byName = (names, keysAt) => Object.fromEntries(names.map((name, at) => [name, keysAt(at)]));
const LIMITS = { writable: true, min: 60, max: 80 };

export const SITE = {
  name: "sweep",
  bacnet: { lan: { address: `${HOST}/32:0` } },
  devices: {
    rtu: {
      driver: "modbus",
      host: HOST,
      port: MODBUS_PORT,
      unit: UNIT,
      interval: "100ms",
      timeout: "5s",
      points: {
        ...byName(SETPOINTS, (at) => ({ address: at, scale: 0.1, units: "degF", ...LIMITS })),
        ...byName(METERS, (at) => ({ address: SETPOINTS.length + at })),
      },
    },
    ahu: {
      driver: "bacnet",
      address: `${HOST}:${BACNET_PORT}`,
      device_id: 1001,
      interval: "200ms",
      points: byName(COMMANDS, (at) => ({ object: `analogValue:${at}`, priority: PRIORITY, ...LIMITS })),
    },
  },
  // Commits are left to `flush` and to audit records, so that every run makes much the same operations.
  historian: { commit_interval: "1h", min_free: 0 },
  forward: { cloud: { type: "influxdb", url: `http://${HOST}:${INFLUX_PORT}`, database: "sweep" } },
};

/** What each writable point has before the gateway touches it. For BACnet that is its slot, which is empty. */
export const UNTOUCHED = Object.fromEntries([
  ...SETPOINTS.map((name, at) => [`rtu/${name}`, 70 + at]),
  ...COMMANDS.map((name) => [`ahu/${name}`, null]),
]);

/** A 16-bit number that looks unrelated to that of any other poll or point. */
export const scrambled = (poll, point) => Math.imul(16 * poll + point + 1, 0x9e3779b1) >>> 16;

export class DeviceQueues {
  /** Called with a topic and a value after each write. A place that is no point has a description for its topic. */
  onWrite = () => undefined;
  #unit = new SimulatedUnit().setWords("holding", 0, Array(256).fill(0));
  #slots = new Map();
  #polls = 0;
  /** By topic, each value that it has had, and from when. */
  #timelines = new Map();

  static async serve(t) {
    const equipment = new DeviceQueues();
    const anyUnit = { get: (id) => ({ answer: (request) => equipment.#answer(id, request) }) };
    t.teardown((await serveModbus(anyUnit, MODBUS_PORT)).close);
    const { controller } = await bacnetController(t, 1001, HOST, BACNET_PORT);
    for (const [at, name] of COMMANDS.entries()) {
      const keys = { object: `analogValue:${at}`, value: RELINQUISH_DEFAULT, writable: true };
      equipment.#watch(`ahu/${name}`, controller.add(name, keys));
    }
    equipment.cloud = influxServer(t, HOST, INFLUX_PORT);
    return equipment;
  }

  /** Changes a point as someone at the device would. */
  set(topic, value) {
    const slots = this.#slots.get(topic);
    if (slots) slots.fill(null)[PRIORITY - 1] = value;
    else this.#unit.setWords("holding", SETPOINTS.indexOf(topic.slice("rtu/".length)), [Math.round(10 * value)]);
    this.#note(topic, value ?? RELINQUISH_DEFAULT);
  }

  /** Whether the point had that value at about that time, which is in microseconds. */
  gave({ topic, time, value }) {
    const [timeline, at] = [this.#timelines.get(topic) ?? [], time / 1000];
    const endOf = (index) => timeline[index + 1]?.from ?? Date.now();
    return timeline.some((one, index) => one.value === value && at > one.from - SLACK && at < endOf(index) + SLACK);
  }

  forgetValues() {
    this.#timelines.clear();
  }

  #note(topic, value) {
    this.#timelines.getOrInsert(topic, []).push({ value, from: Date.now() });
  }

  #watch(topic, object) {
    this.#slots.set(topic, object.slots);
    object.slots = new Proxy(object.slots, {
      set: (slots, index, value) => {
        slots[index] = value;
        this.#note(topic, object.value);
        this.onWrite(Number(index) === PRIORITY - 1 ? topic : `${topic} at priority ${Number(index) + 1}`, value);
        return true;
      },
    });
  }

  /** Every unit and address takes a write, so that one which has gone astray is seen. */
  #answer(id, request) {
    const [fn, address] = [request[0], request.readUInt16BE(1)];
    if (fn <= 4) {
      this.#polls++;
      for (const [at, name] of METERS.entries()) {
        this.#unit.setWords("holding", SETPOINTS.length + at, [scrambled(this.#polls, at)]);
        this.#note(`rtu/${name}`, scrambled(this.#polls, at));
      }
      return this.#unit.answer(request);
    }
    const isOneRegister = fn === 6 || (fn === 16 && request.readUInt16BE(3) === 1);
    const word = request.readUInt16BE(request.length - 2);
    const name = id === UNIT && isOneRegister && SETPOINTS[address];
    if (name) this.set(`rtu/${name}`, word / 10);
    this.onWrite(name ? `rtu/${name}` : `unit ${id}, function ${fn}, address ${address}`, word / 10);
    return request.subarray(0, 5);
  }
}
