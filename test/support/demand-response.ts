import { demandResponseAgent } from "../../agents/apps/demand-response/index.ts";
import { MINUTE } from "../../src/common/duration.ts";
import { DEMAND_RESPONSE_KEYS } from "../../src/sim/economizer-device.ts";
import { USUAL_SETTINGS } from "../../src/sim/economizer-unit.ts";
import { testSite } from "../../src/testing.ts";

const points = {
  ...Object.fromEntries(
    Object.entries({ ...USUAL_SETTINGS, Flag: 0 }).map(([name, value]) => [name, { value, writable: true }]),
  ),
  SpaceTemp: { value: 74 },
  Occupied: { type: "boolean", value: true },
  Override: { value: 0 },
};
const EVENT = { id: "e1", status: "near", start_at: "2026-7-15 14:00:00", end_at: "07-15-26 18:00" };

/** It is the hour `from` of a Wednesday. Unless `keys` say otherwise, the plan is the guide's, which is short. */
export async function building(keys = {}, paths = ["rtu"], from = 8) {
  const devices = Object.fromEntries(paths.map((path) => [path, { interval: "1m", points }]));
  const site = await testSite({ timezone: "America/Chicago", now: `2026-07-15T${from + 5}:00Z`, devices });
  const agent = await site.start(demandResponseAgent, {
    ...DEMAND_RESPONSE_KEYS,
    volttron_flag: "Flag",
    building_thermal_constant: 4,
    allow_precool_peak: true,
    devices: paths,
    ...keys,
  });
  let minutes = 60 * from;
  const values = async (path = "rtu") =>
    Object.values(await site.call("platform.actuator", "scrape_all", path)).slice(0, 7);
  return {
    site,
    agent,
    values,
    unit: async (index = 0) => (await agent.call("status")).units[index],
    setPoints: () => Promise.all(paths.map(async (path) => (await values(path))[0])),
    send: (change) => site.publish("openadr/event", { ...EVENT, ...change }),
    async at(hour, minute = 1) {
      await site.advance((60 * hour + minute - minutes) * MINUTE);
      minutes = 60 * hour + minute;
      return values(paths[0]);
    },
    markers: () => site.published("datalogger/").map(({ message }) => message["Demand Response Event"].Readings[0][1]),
  };
}
export const NORMAL = [74, 67, 15, 0.5, 75, 90, 0];
export const SHED = [78, 65, 8, 2, 67.5, 82.5, 3];
