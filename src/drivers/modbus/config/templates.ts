import { z } from "zod";
import { TEMPLATE_FILES } from "../../../../firmware-configs/templates/index.ts";
import { PlenumError } from "../../../common/errors.ts";
import { runAtOnce } from "../../../common/steps.ts";
import { suggest } from "../../../common/suggest.ts";
import { formatProblem, Problems } from "../../../config/problems.ts";
import { boolean, section, text } from "../../../config/scalars.ts";
import { validate } from "../../../config/validate.ts";
import { partOf, readYaml } from "../../../config/yaml-document.ts";
import type { LoadContext } from "../../load-context.ts";
import { type CheckedPoint, checkPoints, entriesOf } from "../../points/points.ts";
import type { ModbusPoint } from "../point.ts";
import type { SunspecPoint } from "../settings.ts";
import { sunspecMeterPoints, sunspecPoints } from "../sunspec/layout.ts";
import { MODBUS_POINTS } from "./points.ts";
import { pointSchema, readKeys } from "./schema.ts";

const { address, table, type, order, length } = pointSchema.shape;

/** Registers that hold one of some values, or the device's answer to function 43. In a text, `*` matches anything. */
const identitySchema = z.union([
  z.strictObject({ address, table, type, order, length, is: z.array(text).min(1) }),
  z.strictObject({ vendor: text, product: text }),
]);

const templateSchema = z.strictObject({
  description: text,
  /** The maker's published register map. */
  map: text,
  checked_against: z.array(text).min(1),
  tried_on_hardware: boolean,
  notes: text.optional(),
  /** For a meter: whether it applies its transformers' ratios itself, so that `ct_ratio` would multiply twice. */
  ratios: text.optional(),
  settings: section(z.strictObject(readKeys)),
  /** Any one of these shows that a device is of this kind. */
  identify: z.array(identitySchema).default([]),
  points: z.record(z.string(), z.unknown()),
});

export type Identity = z.output<typeof identitySchema>;

export type Template = Omit<z.output<typeof templateSchema>, "points"> & {
  points: CheckedPoint<ModbusPoint | SunspecPoint>[];
  /** The file as it is written. */
  text: string;
};

export const TEMPLATE_NAMES: readonly string[] = [...TEMPLATE_FILES.keys()];
/** The templates whose points come from the device's own chain of models. */
const SUNSPEC_POINTS = new Map([
  ["sunspec", sunspecPoints],
  ["sunspec-meter", sunspecMeterPoints],
]);

const loaded = new Map<string, Template>();

function load(name: string, source: string): Template {
  const problems = new Problems();
  const document = runAtOnce(readYaml(source, `template ${name}`, problems));
  const keys = document && validate(templateSchema, document, { owner: () => "" }, problems);
  if (keys) {
    const written = partOf(document, ["points"]);
    const entries = entriesOf(written).map((entry) => ({ ...entry, isBuiltIn: true }));
    const ofChain = SUNSPEC_POINTS.get(name)?.();
    const points: Template["points"] = ofChain
      ? [...ofChain].map(([name, point]) => ({ name, point, entry: { ...written, name, isBuiltIn: true } }))
      : runAtOnce(checkPoints(entries, MODBUS_POINTS, problems));
    if (problems.errorCount === 0) return { ...keys, points, text: source };
  }
  throw new PlenumError("BadTemplate", problems.list().map(formatProblem).join("\n"));
}

export function findTemplate(name: string): Template | undefined {
  const source = TEMPLATE_FILES.get(name);
  return source === undefined ? undefined : loaded.getOrInsertComputed(name, () => load(name, source));
}

/** The template that a device names. One that there is not is an error. */
export function templateOf(path: string, name: string, { document, problems }: LoadContext): Template | undefined {
  const template = findTemplate(name.toLowerCase());
  if (template) return template;
  const alike = TEMPLATE_NAMES.filter((known) => known.includes(name.toLowerCase()));
  const advice = alike.length === 1 ? `Did you mean "${alike[0]}"?` : suggest(name, TEMPLATE_NAMES);
  problems.error(document.locate(["devices", path, "template"]), `there is no template "${name}". ${advice}`);
  return undefined;
}
