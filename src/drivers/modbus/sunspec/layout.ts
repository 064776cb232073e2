// Which points a chain of models gives, and what they are called.
import { HOUR } from "../../../common/duration.ts";
import { lazily } from "../../../common/lazily.ts";
import { usualMarkOf } from "../../points/device-ratios.ts";
import { type ModbusPoint, widthOf } from "../point.ts";
import type { SunspecPoint } from "../settings.ts";
import { type ChainLink, HEADER } from "./chain.ts";
import { type Field, MODELS, type Model, SUNSPEC_TYPES, type Subject } from "./models.ts";
import { type ChainDevice, kindsOf, type Naming, PREFIXES, subjectOf } from "./naming.ts";

/** DC inputs of the first inverter, and of each other one. */
const MOST_INPUTS = [24, 4];
/** The point that lists the chain's model ids. */
export const MODELS_POINT = "Models";

/** The fields of a model of `length` registers, with each repeating block's. */
function fieldsOf({ fields, repeating }: Model, prefix: string, length = Infinity): Field[] {
  const blocks = repeating
    ? Array.from({ length: MOST_INPUTS[prefix === "" ? 0 : 1] as number }, (_, index) =>
        repeating.fields.map((field) => ({
          ...field,
          name: `${repeating.prefix}${index + 1}${field.name}`,
          offset: repeating.start + index * repeating.size + field.offset,
        })),
      )
    : [];
  return [...fields, ...blocks.flat()]
    .filter(({ offset, type, scaleAt = 0 }) => offset + widthOf(SUNSPEC_TYPES[type]) <= length && scaleAt < length)
    .map((field) => ({ ...field, name: prefix + field.name }));
}

const TEXT: SunspecPoint = { source: "sunspec", writable: false, type: "string", units: "", interval: HOUR };

function pointOf({ valueType: type, units, states, isCounter }: Field, takesRatios: boolean): SunspecPoint {
  if (type === "string") return TEXT;
  const mark = takesRatios && usualMarkOf(units);
  return {
    ...{ source: "sunspec", writable: false, type, units },
    ...(states && { states }),
    ...(isCounter && { counter: true }),
    ...(mark && { multiplied_by: mark }),
  };
}

/** Every point that some chain can give. */
export const sunspecPoints = lazily((): Map<string, SunspecPoint> => {
  const prefixesOf: Record<Subject, string[]> = {
    ...PREFIXES,
    identity: Object.values(PREFIXES).flat(),
    dc: PREFIXES.inverter,
    meter: ["", ...PREFIXES.meter],
  };
  const points = new Map<string, SunspecPoint>([[MODELS_POINT, TEXT]]);
  const models = [...new Set(MODELS.values())];
  // The plain names may be an inverter's, and a further meter has transformers of its own.
  for (const prefix of Object.values(PREFIXES).flat())
    for (const field of models.flatMap((model) =>
      prefixesOf[model.subject].includes(prefix) ? fieldsOf(model, prefix) : [],
    ))
      points.getOrInsert(field.name, pointOf(field, prefix === PREFIXES.meter[0]));
  return points;
});

/** The points of a chain that starts with a meter and has no inverter, so that the plain names are the meter's. */
export const sunspecMeterPoints = lazily((): Map<string, SunspecPoint> => {
  const fields = [...MODELS.values()]
    .filter(({ subject }) => subject === "identity" || subject === "meter")
    .flatMap((model) => fieldsOf(model, ""));
  return new Map([[MODELS_POINT, TEXT], ...fields.map((field) => [field.name, pointOf(field, true)] as const)]);
});

/** One model of a device, as points at addresses. Those whose names start with "#" only serve the others. */
export interface PlacedModel {
  link: ChainLink;
  /** What it tells of, and under which prefix. That stays the same if the device changes to another model for it. */
  role: string;
  points: Record<string, ModbusPoint>;
}

export const [ID_POINT, LENGTH_POINT] = ["#id", "#length"];

export interface Layout {
  models: PlacedModel[];
  /** What the chain has beyond our limits, or cannot be told apart. */
  unread: string[];
}

function place(link: ChainLink, role: string, fields: Field[]): PlacedModel {
  const at = (offset: number, keys: Partial<ModbusPoint>): ModbusPoint => ({
    ...{ table: "holding", type: "uint16", order: "ABCD", scale: 1, offset: 0, units: "", writable: false },
    address: link.address + HEADER + offset,
    ...keys,
  });
  const points = { [ID_POINT]: at(-2, {}), [LENGTH_POINT]: at(-1, {}) };
  for (const { name, offset, type, scale, scaleAt } of fields) {
    const scalePoint = scaleAt === undefined ? undefined : `#${link.address + HEADER + scaleAt}`;
    if (scalePoint) points[scalePoint] = at(scaleAt as number, SUNSPEC_TYPES.int16);
    points[name] = at(offset, { ...SUNSPEC_TYPES[type], scale, scale_exponent: scalePoint, optional: true });
  }
  return { link, role, points };
}

/** Where two models of a device give one point, the earlier in the chain is read. */
export function layoutOf(devices: readonly ChainDevice[], naming: Naming): Layout {
  const layout: Layout = { models: [], unread: [] };
  const taken = new Set<string>();
  const assigned = naming.assign(devices);
  let latestInverter: string | undefined = "";
  for (const [index, device] of devices.entries()) {
    const prefixes = new Map<Subject, string | undefined>(assigned[index]);
    const [chief] = kindsOf(device);
    if (chief === "inverter") latestInverter = prefixes.get(chief);
    // A battery that starts the chain has its identity under the plain names, unless another device has those.
    const isPlainFree = index === 0 && !assigned.some((ofDevice) => [...ofDevice.values()].includes(""));
    prefixes.set("identity", isPlainFree && chief !== "meter" ? "" : chief && prefixes.get(chief));
    prefixes.set("dc", latestInverter);
    for (const link of device.links) {
      const [model, prefix] = [MODELS.get(link.id) as Model, prefixes.get(subjectOf(link))];
      const fields =
        prefix === undefined ? [] : fieldsOf(model, prefix, link.length).filter(({ name }) => !taken.has(name));
      for (const { name } of fields) taken.add(name);
      if (fields.length > 0) layout.models.push(place(link, `${model.subject} ${prefix}`, fields));
      const { repeating } = model;
      const most = MOST_INPUTS[prefix === "" ? 0 : 1] as number;
      if (prefix === undefined && model.subject !== "identity")
        layout.unread.push(`model ${link.id} at ${link.address}`);
      else if (repeating && link.length >= repeating.start + (most + 1) * repeating.size)
        layout.unread.push(`the inputs after the first ${most} of model ${link.id} at ${link.address}`);
    }
  }
  return layout;
}
