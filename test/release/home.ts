// What went into home.tar.gz: a gateway and its Central, both killed while they ran. None of it may change.
import { createServer } from "node:net";
import { join } from "node:path";
import { eventually } from "../support/scratch.ts";
import { bacnetController, influxServer, modbusBridge } from "../sweep/peers.ts";

export const ARCHIVE = join(import.meta.dir, "home.tar.gz");
export const MADE = join(import.meta.dir, "home.json");

/**
 * The holds have their devices' addresses stored with them, so these are fixed. No other test uses this loopback address,
 * and the ports are below those that `freePort` and Linux give out.
 */
const HOST = "127.37.7.127";
const PORTS = { modbus: 22_801, bacnet: 22_802, influx: 22_803, central: 22_804 };

export const PASSWORD = "kept for every later build";
export const NOTE = { text: "é😀", big: 2n ** 64n - 1n };
export const AGENT = `import { defineAgent, z } from "plenum";
export default defineAgent({
  name: "notes",
  config: z.object({ word: z.string() }),
  start({ rpc, state, config }) {
    rpc.export("put", (value) => state.set("note", value));
    rpc.export("get", () => [config.word, state.get("note")]);
  },
});`;

/** The holds of the first list have ended long since. Those of the second last for 366 days. */
export const SHORT_HOLDS = { "rtu/Cool": 65.5, "rtu/Damper": 90, "rtu/Fan": true, "rtu/Lock": true, "ahu/Supply": 61 };
export const LONG_HOLDS = { "rtu/Flow": -2.5, "ahu/Pump": true };
export const KEPT = { "rtu/Heat": 66 };

/** Registers 0 to 5 of unit 7, its coil, and the slots that are filled in each priority array. */
export const EQUIPMENT = {
  untouched: { holding: [700, 35, 680, 0x0101, 0, 0x4230], coil: 0, supply: { 12: 57 }, pump: { 16: 0 } },
  held: { holding: [655, 90, 660, 0x0109, 0, 0xc020], coil: 1, supply: { 9: 61, 12: 57 }, pump: { 11: 1, 16: 0 } },
  shortHoldsReleased: {
    holding: [700, 20, 660, 0x0101, 0, 0xc020],
    coil: 0,
    supply: { 12: 57 },
    pump: { 11: 1, 16: 0 },
  },
  holdsReleased: { holding: [700, 20, 660, 0x0101, 0, 0x4230], coil: 0, supply: { 12: 57 }, pump: { 16: 0 } },
  keptReleased: { holding: [700, 20, 680, 0x0101, 0, 0x4230], coil: 0, supply: { 12: 57 }, pump: { 16: 0 } },
};

const writable = (keys) => ({ ...keys, writable: true });

export const siteWith = (token) => ({
  name: "shop",
  timezone: "America/Chicago",
  bacnet: { lan: { address: "127.0.0.1/32:0" } },
  devices: {
    rtu: {
      driver: "modbus",
      host: HOST,
      port: PORTS.modbus,
      unit: 7,
      interval: "500ms",
      points: {
        Cool: writable({ address: 0, scale: 0.1, min: 60, max: 80, units: "degF" }),
        Damper: writable({ address: 1, default: 20 }),
        Heat: writable({ address: 2, scale: 0.1 }),
        Lock: writable({ address: 3, bit: 3 }),
        Flow: writable({ address: 4, type: "float32", order: "CDAB" }),
        Fan: writable({ address: 0, table: "coil" }),
      },
    },
    ahu: {
      driver: "bacnet",
      address: `${HOST}:${PORTS.bacnet}`,
      device_id: 1001,
      interval: "500ms",
      points: {
        Supply: writable({ object: "analogValue:1", priority: 9 }),
        Pump: writable({ object: "binaryOutput:2", priority: 11 }),
      },
    },
  },
  historian: { commit_interval: "200ms" },
  forward: { cloud: { type: "influxdb", url: `http://${HOST}:${PORTS.influx}`, database: "shop" } },
  http: { listen: "127.0.0.1:0" },
  central: { token, role: "admin", heartbeat: "500ms" },
});

export const CENTRAL_SITE = {
  name: "hq",
  agents: { central: { use: "central", listen: `tcp://${HOST}:${PORTS.central}`, poll_interval: "300ms" } },
};

/** Waits until no other run of these tests on the machine has the fixed addresses. */
async function claimAddresses(t) {
  const claim = await eventually(
    "the fixed addresses are free",
    () =>
      new Promise((resolve, reject) => {
        const server = createServer().on("error", reject);
        server.listen("\0plenum-test-released-home", () => resolve(server));
      }),
  );
  t.teardown(() => claim.close());
}

/**
 * Serves the devices and the destination. It throws if an address is taken, before any gateway can write there.
 * The devices take no request until `switchOn` gives them one of the states above.
 */
export async function surroundings(t) {
  await claimAddresses(t);
  const { unit } = await modbusBridge(t, 7, HOST, PORTS.modbus);
  const silent = await Bun.udpSocket({ hostname: HOST, port: PORTS.bacnet });
  t.teardown(() => silent.close());
  const objects = {};
  function addObject(controller, name, object, value, slots) {
    objects[name] = controller.add(name, { object, value, writable: true });
    for (const [priority, slot] of Object.entries(slots)) objects[name].slots[priority - 1] = slot;
  }
  return {
    cloud: influxServer(t, HOST, PORTS.influx),
    async switchOn({ holding, coil, supply, pump }) {
      unit.setWords("holding", 0, holding).setWords("coil", 0, [coil]);
      silent.close();
      const { controller } = await bacnetController(t, 1001, HOST, PORTS.bacnet);
      addObject(controller, "Supply", "analogValue:1", 55, supply);
      addObject(controller, "Pump", "binaryOutput:2", 0, pump);
    },
    equipment: () => ({
      holding: [...unit.tables.holding.values()],
      coil: unit.tables.coil.get(0),
      supply: filledSlots(objects.Supply),
      pump: filledSlots(objects.Pump),
    }),
  };
}

const filledSlots = ({ slots }) =>
  Object.fromEntries(slots.flatMap((value, at) => (value === null ? [] : [[at + 1, value]])));
