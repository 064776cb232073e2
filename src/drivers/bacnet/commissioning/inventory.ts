// A device's objects, read into the rows of a registry.
import { PlenumError } from "../../../common/errors.ts";
import type { Value } from "../../device.ts";
import {
  DEVICE_TYPE,
  deviceObject,
  formatObject,
  type ObjectId,
  PROPERTY,
  parseObject,
  typeOf,
  UNITS,
} from "../codec/names.ts";
import type { Reference } from "../codec/services.ts";
import { isBinary, knownTag, valueTypeOf } from "../property-value.ts";
import type { Found } from "../survey.ts";

const MOST_OBJECTS = 100_000;
const MOST_STATES = 256;
/** Between reports of progress. */
const AT_A_TIME = 50;
const NO_UNITS = 95;

export type ReadProperties = (references: readonly Reference[]) => Promise<Found[]>;

export interface InventoryRow {
  name: string;
  object: string;
  units: string;
  /** Whether it is commandable: it has a priority array. */
  writable: boolean;
  states: Record<string, string>;
  notes: string;
}

export interface Inventory {
  deviceId: number;
  name: string;
  rows: InventoryRow[];
  /** Objects that have no present value, or none that is one number or text. */
  skipped: string[];
}

const valueIn = (found: Found | undefined): Value | null => (found && "value" in found ? found.value : null);
const textIn = (found: Found | undefined): string =>
  typeof valueIn(found) === "string"
    ? String(valueIn(found))
        .replace(/\p{Cc}+/gu, " ")
        .trim()
    : "";

/** The whole array, or its elements one by one where it does not fit a reply. */
export async function readArray(
  read: ReadProperties,
  reference: Reference,
  most: number,
  onProgress?: (done: number, total: number) => void,
): Promise<(Value | null)[] | undefined> {
  const whole = valueIn((await read([reference]))[0]);
  if (Array.isArray(whole)) return whole;
  const length = valueIn((await read([{ ...reference, index: 0 }]))[0]);
  if (typeof length !== "number" || length > most) return undefined;
  const elements: (Value | null)[] = [];
  while (elements.length < length) {
    onProgress?.(elements.length, length);
    const some = Array.from({ length: Math.min(AT_A_TIME, length - elements.length) }, (_, at) => ({
      ...reference,
      index: elements.length + at + 1,
    }));
    elements.push(...(await read(some)).map(valueIn));
  }
  return elements;
}

function questionsFor(object: ObjectId): Reference[] {
  const value = { object, property: PROPERTY.presentValue };
  const more = isBinary(value)
    ? [PROPERTY.inactiveText, PROPERTY.activeText]
    : [PROPERTY.units, PROPERTY.numberOfStates];
  return [
    value,
    { object, property: PROPERTY.priorityArray, index: 0 },
    ...[PROPERTY.objectName, PROPERTY.description, ...more].map((property) => ({ object, property })),
  ];
}

async function rowOf(
  read: ReadProperties,
  object: ObjectId,
  [present, slots, name, description, fifth, sixth]: Found[],
): Promise<InventoryRow | undefined> {
  const reference = { object, property: PROPERTY.presentValue };
  const value = valueIn(present);
  if (knownTag(reference) === undefined && (value === null || Array.isArray(value))) return undefined;
  const binary = isBinary(reference);
  const hasStates = !binary && valueTypeOf(reference) === "integer" && valueIn(sixth) !== null;
  const texts = hasStates ? ((await readArray(read, { object, property: PROPERTY.stateText }, MOST_STATES)) ?? []) : [];
  const states = binary ? [textIn(fifth), textIn(sixth)] : ["", ...texts.map((text) => textIn({ value: text }))];
  const units = binary ? null : valueIn(fifth);
  return {
    name: textIn(name),
    object: formatObject(object),
    units: typeof units === "number" && units !== NO_UNITS ? UNITS.nameOf(units) : "",
    writable: valueIn(slots) !== null,
    states: Object.fromEntries([...states.entries()].filter(([, text]) => text !== "")),
    notes: textIn(description),
  };
}

/** Names that a site will accept: none empty, repeated or too long. */
function withGoodNames(rows: readonly InventoryRow[]): InventoryRow[] {
  const taken = new Set<string>();
  return rows.map((row) => {
    const own = row.name
      .split("/")
      .map((part) => part.trim())
      .filter(Boolean)
      .join("/")
      .replace(/^[#=+\-@'\s]+/, "")
      .slice(0, 200)
      .normalize();
    const name =
      own === "" || own === "__proto__" || taken.has(own.toLowerCase()) ? `${own} ${row.object}`.trim() : own;
    taken.add(name.toLowerCase());
    return { ...row, name };
  });
}

export async function takeInventory(
  read: ReadProperties,
  id: number | undefined,
  onProgress: (stage: string, done: number, total: number) => void,
): Promise<Inventory> {
  const [identifier, name] = await read(
    [PROPERTY.objectIdentifier, PROPERTY.objectName].map((property) => ({ object: deviceObject(id), property })),
  );
  const device = parseObject(String(valueIn(identifier))) ?? deviceObject(id);
  const list = await readArray(read, { object: device, property: PROPERTY.objectList }, MOST_OBJECTS, (done, total) =>
    onProgress("Reading the object list", done, total),
  );
  if (!list)
    throw new PlenumError(
      "NoObjectList",
      `The device does not give its object list.${id === undefined ? " Name it by its number: some do not answer to the wildcard." : ""}`,
    );
  const objects = [...new Set(list.flatMap((item) => parseObject(String(item)) ?? []))].filter(
    (object) => typeOf(object) !== DEVICE_TYPE,
  );
  const rows: InventoryRow[] = [];
  const skipped = list.flatMap((item, at) => (item === null ? [`entry ${at + 1} of the object list`] : []));
  for (let start = 0; start < objects.length; start += AT_A_TIME) {
    onProgress("Reading objects", start, objects.length);
    const some = objects.slice(start, start + AT_A_TIME);
    const found = await read(some.flatMap(questionsFor));
    for (const object of some) {
      const row = await rowOf(read, object, found.splice(0, questionsFor(object).length));
      if (row) rows.push(row);
      else skipped.push(formatObject(object));
    }
  }
  return { deviceId: device - deviceObject(0), name: textIn(name), rows: withGoodNames(rows), skipped };
}
