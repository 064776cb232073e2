import { setImmediate } from "node:timers/promises";
import { isRecord } from "../common/json.ts";
import { nearest, suggest } from "../common/suggest.ts";
import type { ModbusSettings } from "../field/modbus/modbus-device.ts";
import type { FindCode } from "./agents.ts";
import { readBacnetDevice } from "./bacnet/device.ts";
import { readCustomDevice } from "./custom.ts";
import { FAKE_POINTS } from "./fake.ts";
import { MOST_DEVICES, MOST_POINTS, MOST_POINTS_A_DEVICE } from "./limits.ts";
import { readModbusDevice } from "./modbus/device.ts";
import { checkSharing } from "./modbus/lines.ts";
import { type CheckedPoint, nameFault, placeOf, referTo } from "./points.ts";
import { byName, type Reading } from "./reading.ts";
import { type DeviceConfig, type DriverConfig, factsOf, type Publishing, type Site } from "./site.ts";
import { DRIVERS, type SiteKeys } from "./site-schema.ts";
import { keysAt, valueAt } from "./yaml-document.ts";

type DeviceKeys = SiteKeys["devices"][string];
type Wires = Pick<Site, "lines" | "networks">;
const POINT_SOURCES = ["points", "registry", "template", "register_map"];

/** Reports a missing or unknown `driver`, and puts the likeliest in its place so that the other keys get checked. */
export function settleDrivers({ document, problems }: Reading): void {
  for (const path of keysAt(document.data, ["devices"])) {
    const device = valueAt(document.data, ["devices", path]);
    if (!isRecord(device)) continue;
    const written = typeof device.driver === "string" ? device.driver.toLowerCase() : undefined;
    const guess = DRIVERS.find((driver) => written?.startsWith(driver)) ?? nearest(written ?? "", DRIVERS);
    device.driver =
      guess ?? ("use" in device ? "custom" : "network" in device || "device_id" in device ? "bacnet" : "modbus");
    if (guess !== undefined && guess === written) continue;
    const fault = written === undefined ? "is missing. It must be" : `is "${written}", and must be`;
    const advice = guess ? ` Did you mean "${guess}"?` : "";
    problems.error(
      document.locate(["devices", path, "driver"]),
      `"driver" of device ${path} ${fault} one of ${DRIVERS.join(", ")}.${advice}`,
    );
  }
}

function pathFault(path: string): string | undefined {
  const parts = path.split("/");
  if (parts.includes("all")) return 'has a part "all", which topics use for whole polls';
  return parts[0] === "actuators" ? 'starts with "actuators", which is the actuator\'s topic' : nameFault(path);
}

async function readDriver(
  path: string,
  keys: DeviceKeys,
  wires: Wires,
  find: FindCode,
  reading: Reading,
): Promise<{ config: DriverConfig | undefined; points: CheckedPoint<unknown>[] }> {
  if (keys.driver === "custom") {
    const { settings, points } = await readCustomDevice(path, keys, find, reading);
    return { config: settings && { driver: "custom", ...settings }, points };
  }
  if (keys.driver === "fake") {
    const points = reading.pointsOf(path, keys, FAKE_POINTS);
    return { config: { driver: "fake", points: byName(points) }, points };
  }
  if (keys.driver === "bacnet") {
    const { settings, points } = readBacnetDevice(path, keys, wires.networks, reading);
    return { config: settings && { driver: "bacnet", ...settings }, points };
  }
  const { settings, points } = readModbusDevice(path, keys, wires.lines, reading);
  return { config: settings && { driver: "modbus", ...settings }, points };
}

function publishingOf(keys: DeviceKeys, shared: SiteKeys["driver"]): Publishing {
  return {
    depthFirst: keys.publish_depth_first ?? shared.publish_depth_first ?? false,
    breadthFirst: keys.publish_breadth_first ?? shared.publish_breadth_first ?? false,
    breadthFirstAll: keys.publish_breadth_first_all ?? shared.publish_breadth_first_all ?? false,
  };
}

/** VOLTTRON's historians ignore case, so topics that differ in nothing else would be merged. */
function claimTopics(
  path: string,
  points: CheckedPoint<unknown>[],
  publish: Publishing,
  claimed: Map<string, CheckedPoint<unknown>>,
  { problems }: Reading,
): void {
  for (const checked of points) {
    const topic = `${path}/${checked.name}`;
    const twin = claimed.get(topic.toLowerCase());
    claimed.set(topic.toLowerCase(), checked);
    if (twin) {
      const at = placeOf(checked.entry);
      problems.error(
        at,
        `the topic ${topic} is already that of point ${twin.name} (${referTo(placeOf(twin.entry), at)}), case aside. Rename one.`,
      );
    }
    if ((publish.depthFirst || publish.breadthFirst) && topic.split("/").includes("all")) {
      problems.error(
        placeOf(checked.entry),
        `point ${checked.name} cannot have a topic of its own, since "all" means a whole poll. Rename it.`,
      );
    }
  }
}

function checkHeartBeat(path: string, name: string, config: DriverConfig, { document, problems }: Reading): void {
  const writable = [...factsOf(config)].flatMap(([point, facts]) =>
    facts.writable && facts.type !== "string" ? [point] : [],
  );
  if (writable.includes(name)) return;
  problems.error(
    document.locate(["devices", path, "heart_beat_point"]),
    `"${name}" is no writable point of device ${path}. ${suggest(name, writable)}`,
  );
}

export async function readDevices(
  site: SiteKeys,
  wires: Wires,
  find: FindCode,
  reading: Reading,
): Promise<Map<string, DeviceConfig>> {
  const { document, problems } = reading;
  const devices = new Map<string, DeviceConfig>();
  const topics = new Map<string, CheckedPoint<unknown>>();
  for (const [index, [path, written]] of Object.entries(site.devices).entries()) {
    const at = document.locate(["devices", path], "key");
    if (index >= MOST_DEVICES || topics.size > MOST_POINTS) break;
    // During a reload, polls get their turn between devices.
    await setImmediate();
    const badPath = pathFault(path);
    if (badPath) problems.error(at, `the device path "${path}" ${badPath}. Write one like north/store/meter.`);
    const keys = { ...written, encoding: written.encoding ?? site.encoding };
    const { config, points } = await readDriver(path, keys, wires, find, reading);
    const hasSource = (key: string): boolean =>
      key === "points"
        ? keysAt(document.data, ["devices", path, key]).length > 0
        : reading.isWritten("devices", path, key);
    if (!POINT_SOURCES.some(hasSource))
      problems.error(at, `device ${path} has no points. Give it "points", a "registry" or a "template".`);
    if (points.length > MOST_POINTS_A_DEVICE)
      problems.error(at, `device ${path} has more points than the limit of ${MOST_POINTS_A_DEVICE}. Split it.`);
    const publish = publishingOf(keys, site.driver);
    claimTopics(path, points, publish, topics, reading);
    const { interval, heart_beat_point: heartBeatPoint, on_release: onRelease } = keys;
    if (config && heartBeatPoint !== undefined) checkHeartBeat(path, heartBeatPoint, config, reading);
    if (config) devices.set(path, { ...config, interval, publish, heartBeatPoint, onRelease });
  }
  const count = keysAt(document.data, ["devices"]).length;
  const at = document.locate(["devices"], "key");
  if (count > MOST_DEVICES) problems.error(at, `the site has more devices than the limit of ${MOST_DEVICES}.`);
  if (topics.size > MOST_POINTS) problems.error(at, `the site has more points than the limit of ${MOST_POINTS}.`);
  if (count === 0 && !reading.isWritten("vip") && !reading.isWritten("agents"))
    problems.warn(at, 'the site has no devices, so nothing is polled. Add them under "devices".');
  checkSharing(
    [...devices].filter((entry): entry is [string, DeviceConfig & ModbusSettings] => entry[1].driver === "modbus"),
    reading,
  );
  return devices;
}
