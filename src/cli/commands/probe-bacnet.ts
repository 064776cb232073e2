import { PlenumError } from "../../common/errors.ts";
import {
  DEVICE_TYPE,
  deviceObject,
  EVENT_STATES,
  formatObject,
  type ObjectId,
  PROPERTIES,
  PROPERTY,
  parseObject,
  parseProperty,
  RELIABILITIES,
  typeOf,
  UNITS,
} from "../../drivers/bacnet/codec/names.ts";
import { readArray } from "../../drivers/bacnet/commissioning/inventory.ts";
import { LOWEST_PRIORITY } from "../../drivers/bacnet/point.ts";
import type { Value } from "../../drivers/device.ts";
import type { Client } from "../../gateway/control-client.ts";
import type { Site } from "../../site/site.ts";
import { bacnetTarget, locate, type NetworkOptions, withBacnetSurveyor } from "../support/bacnet-target.ts";
import { bare, print, printJson, table } from "../support/output.ts";
import { sitePoint } from "../support/site-at-hand.ts";

export interface BacnetProbeOptions extends NetworkOptions {
  object?: string;
  property?: string;
}

const OF_OBJECTS =
  "objectName description presentValue units statusFlags eventState reliability outOfService inactiveText activeText stateText minPresValue maxPresValue covIncrement relinquishDefault";
const OF_DEVICES =
  "objectName objectIdentifier description location vendorName modelName firmwareRevision protocolRevision maxApduLengthAccepted segmentationSupported localDate localTime";
const FLAGS = ["in alarm", "fault", "overridden", "out of service"];
const ENUMERATIONS = new Map([
  [PROPERTY.units as number, UNITS],
  [PROPERTY.eventState, EVENT_STATES],
  [PROPERTY.reliability, RELIABILITIES],
]);
const PRIORITY_USES: Record<number, string> = {
  1: "manual life safety",
  2: "automatic life safety",
  5: "critical equipment",
  6: "minimum on and off",
  8: "manual operator",
};

function shown(property: number, value: Value | null): Value | null {
  if (property === PROPERTY.statusFlags)
    return FLAGS.filter((_, bit) => String(value)[bit] === "1").join(", ") || "normal";
  return typeof value === "number" ? (ENUMERATIONS.get(property)?.nameOf(value) ?? value) : value;
}

function priorityLines(slots: readonly (Value | null)[]): string[] {
  const winner = slots.findIndex((slot) => slot !== null);
  const rows = slots.map((slot, at) => [
    `  ${at + 1}`,
    slot === null ? "-" : bare(slot),
    [at === winner && "in force", PRIORITY_USES[at + 1]].filter(Boolean).join("; "),
  ]);
  return ["", `Priority array${winner < 0 ? " (empty, so relinquishDefault is in force)" : ""}:`, ...table(rows)];
}

export async function probeBacnet(
  options: BacnetProbeOptions,
  named: string,
  site: Site | undefined,
  client: Client | undefined,
): Promise<number> {
  const known = sitePoint(named, site);
  const target = bacnetTarget(known?.path ?? named, site);
  const ofPoint = known?.device.driver === "bacnet" ? known.device.points[known.name]?.object : undefined;
  const object: ObjectId = parseObject(options.object ?? ofPoint ?? "") ?? deviceObject(target.id);
  const names = options.property ?? (typeOf(object) === DEVICE_TYPE ? OF_DEVICES : OF_OBJECTS);
  const properties = names.split(" ").map((name) => parseProperty(name) as number);

  return withBacnetSurveyor({ options, site, client, target }, async (surveyor) => {
    const address = await locate(surveyor, target);
    const read = (references: Parameters<typeof surveyor.read>[1]) =>
      surveyor.read(address, references, options.timeout);
    const found = await read(properties.map((property) => ({ object, property })));
    const given = found.flatMap((item, at) =>
      "value" in item
        ? [[PROPERTIES.nameOf(properties[at] ?? 0), shown(properties[at] ?? 0, item.value)] as const]
        : [],
    );
    const [first] = found;
    if (given.length === 0 && first && "error" in first)
      throw new PlenumError("NoValue", `${formatObject(object)}: ${first.error}.`);
    const slots =
      options.property === undefined
        ? await readArray(read, { object, property: PROPERTY.priorityArray }, LOWEST_PRIORITY)
        : undefined;
    if (options.json)
      await printJson({
        address,
        object: formatObject(object),
        properties: Object.fromEntries(given),
        priority_array: slots ?? null,
      });
    else
      await print(
        `${formatObject(object)} at ${address}`,
        ...table(given.map(([name, value]) => [`  ${name}`, bare(value)])),
        ...(slots ? priorityLines(slots) : []),
      );
    return 0;
  });
}
