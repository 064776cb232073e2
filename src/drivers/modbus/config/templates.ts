import type { z } from "zod";
import { TEMPLATE_FILES } from "../../../../firmware-configs/templates/index.ts";
import { PlenumError } from "../../../common/errors.ts";
import { runAtOnce } from "../../../common/steps.ts";
import { suggest } from "../../../common/suggest.ts";
import { formatProblem, Problems } from "../../../config/problems.ts";
import { validate } from "../../../config/validate.ts";
import { partOf, readYaml } from "../../../config/yaml-document.ts";
import type { LoadContext } from "../../load-context.ts";
import { type CheckedPoint, checkPoints, entriesOf } from "../../points/points.ts";
import type { ModbusPoint } from "../point.ts";
import type { SunspecPoint } from "../settings.ts";
import { sunspecMeterPoints, sunspecPoints } from "../sunspec/layout.ts";
import { MODBUS_POINTS } from "./points.ts";
import { type DeviceTemplate, templateSchema } from "./template-schema.ts";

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
export function templateOf(
  path: string,
  name: string,
  { document, problems }: LoadContext,
): DeviceTemplate | undefined {
  const template = findTemplate(name.toLowerCase());
  if (template) return { ...template, names: template.points.map((point) => point.name) };
  const alike = TEMPLATE_NAMES.filter((known) => known.includes(name.toLowerCase()));
  const advice = alike.length === 1 ? `Did you mean "${alike[0]}"?` : suggest(name, TEMPLATE_NAMES);
  problems.error(document.locate(["devices", path, "template"]), `there is no template "${name}". ${advice}`);
  return undefined;
}
