import type { Steps } from "../../../common/steps.ts";
import { combine, type LoadContext } from "../../load-context.ts";
import type { CheckedPoint, PointSet } from "../../points/points.ts";
import { holdsBits, type ModbusPoint, widthOf } from "../point.ts";
import { MOST_REGISTERS } from "../read-plan.ts";
import { hasAddress, type ModbusSettings, type SunspecPoint } from "../settings.ts";
import { isRegisterNumberHeader } from "./addressing.ts";
import { applyDeviceLayout } from "./device-layout.ts";
import { withOmittedScales } from "./omitted-scales.ts";
import { checkScalePoints, warnOfManualNumbers, warnOfOverlaps } from "./point-set.ts";
import { devicePointsFor, modbusPointsFor } from "./points.ts";
import { joinRegisterMap, withScalePointsNamed } from "./register-map.ts";
import type { ModbusDeviceKeys } from "./schema.ts";
import type { DeviceTemplate } from "./template-schema.ts";
import { endpointOf, replyRulesOf } from "./wire-keys.ts";

/** At 9,600 baud, ten registers cost about what one more request does. */
const DEFAULT_GAP = 10;

function registryOf(
  path: string,
  { registry, register_map, encoding, sheet, addressing }: ModbusDeviceKeys,
  loadContext: LoadContext,
): Steps<PointSet<ModbusPoint>> {
  const { problems } = loadContext;
  const kind = modbusPointsFor(addressing);
  return loadContext.registryPoints(
    ["modbus", registry, register_map, encoding, sheet, addressing],
    kind,
    function* () {
      const rowsOf = (key: string) =>
        loadContext.rows(["devices", path, key], { encoding, sheet: key === "registry" ? sheet : undefined }, kind);
      const named = registry === undefined ? undefined : yield* rowsOf("registry");
      const mapped = register_map === undefined ? undefined : yield* rowsOf("register_map");
      if (register_map !== undefined && !mapped) return undefined;
      const rows = named && mapped ? joinRegisterMap(named, mapped, problems) : (named ?? mapped ?? []);
      const [first] = rows;
      if (first && addressing === undefined && isRegisterNumberHeader(first.keyName("address"))) {
        const fault = `the column "${first.keyName("address")}" may count from 0, from 1 or from 40001`;
        problems.error(
          first.locate("address"),
          `${fault}. Give the device "addressing": offset, offset_plus or address.`,
        );
        return undefined;
      }
      if (!first || rows.some((row) => row.cells.address !== undefined)) return withScalePointsNamed(rows);
      const advice =
        first.headers.has("registername") && first.headers.has("volttronpointname")
          ? 'It is half of a modbus_tk pair: name its map under "register_map".'
          : 'Give it a column "address" or "Point Address", convert it with "plenum import points", or check the device\'s "driver".';
      problems.error(first.locate(), `the registry has no addresses. ${advice}`);
      return undefined;
    },
  );
}

/** Those of the template and the registry together, if the device names either. */
function listedPoints(
  keys: ModbusDeviceKeys,
  template: DeviceTemplate | undefined,
  registry: PointSet<ModbusPoint>,
): PointSet<ModbusPoint | SunspecPoint> | undefined {
  if (keys.template === undefined) return (keys.registry ?? keys.register_map) === undefined ? undefined : registry;
  return {
    points: combine(template?.points ?? [], registry.points),
    names: [...new Set([...(template?.names ?? []), ...registry.names])],
    isPartial: !template || Boolean(registry.isPartial),
  };
}

const addressed = (points: DeviceTemplate["points"]): CheckedPoint<ModbusPoint>[] =>
  points.filter((checked): checked is CheckedPoint<ModbusPoint> => hasAddress(checked.point));

export function* readModbusDevice(
  path: string,
  keys: ModbusDeviceKeys,
  template: DeviceTemplate | undefined,
  loadContext: LoadContext,
): Steps<{ settings: ModbusSettings | undefined; points: DeviceTemplate["points"] }> {
  const { problems } = loadContext;
  const endpoint = endpointOf(path, keys, loadContext);
  const registry = yield* registryOf(path, keys, loadContext);
  const listed = listedPoints(keys, template, registry);
  const written = yield* loadContext.withOwnPoints(path, listed, devicePointsFor(keys.addressing));
  // SunSpec's and SMA's registers do have such addresses on the wire.
  const hasHighAddresses = template?.points.some(
    ({ point }) => !hasAddress(point) || (point.address > 30_000 && point.address < 50_000),
  );
  if (keys.addressing === undefined && !hasHighAddresses) {
    const ofTemplate = new Set(template?.names).difference(new Set(registry.names)).difference(written.added);
    warnOfManualNumbers(
      addressed(written.points).filter(({ name }) => !ofTemplate.has(name)),
      problems,
    );
  }
  const laidOut = applyDeviceLayout(written.points, { ...template?.settings, ...keys }, problems);
  yield;
  const unplaced = laidOut.filter(({ point }) => !hasAddress(point)).map(({ name }) => name);
  checkScalePoints(addressed(laidOut), new Set(written.names).difference(new Set(unplaced)), problems);
  const all = withOmittedScales(yield* loadContext.chosenPoints(path, { ...written, points: laidOut }, keys), laidOut);
  const points = addressed(all);
  yield;
  warnOfOverlaps(points, problems);

  const {
    max_read: maxRead = MOST_REGISTERS,
    max_gap: maxGap = DEFAULT_GAP,
    pause = 0,
  } = { ...template?.settings, ...keys };
  const tooWide = points.find(({ point }) => !holdsBits(point.table) && widthOf(point) > maxRead);
  if (tooWide) {
    const fault = `"max_read" of device ${path} is ${maxRead}, and point ${tooWide.name} needs ${widthOf(tooWide.point)} registers in one read.`;
    problems.error(loadContext.document.locate(["devices", path, "max_read"]), `${fault} Raise it.`);
  }
  const { unit, interval, timeout, retries, connect_delay: connectDelay, write_function: writeFunction } = keys;
  const settings = {
    unit,
    interval,
    timeout,
    retries,
    pause,
    connectDelay,
    maxRead,
    maxGap,
    writeFunction,
    ...replyRulesOf(keys),
    ...(keys.close_between_polls && { closeBetweenPolls: true }),
    points: yield* loadContext.tables.of(all),
  };
  return { settings: endpoint && { endpoint, ...settings }, points: all };
}
