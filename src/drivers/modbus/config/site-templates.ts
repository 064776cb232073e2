// A template that is a file of the site's.
import { z } from "zod";
import type { Steps } from "../../../common/steps.ts";
import { LARGEST_TEMPLATE } from "../../../config/limits.ts";
import { type Problem, Problems, startOf } from "../../../config/problems.ts";
import { choice, section } from "../../../config/scalars.ts";
import { validate } from "../../../config/validate.ts";
import { partOf, readYaml } from "../../../config/yaml-document.ts";
import type { LoadContext } from "../../load-context.ts";
import { checkPoints, entriesOf } from "../../points/points.ts";
import { ADDRESSINGS, type Addressing } from "./addressing.ts";
import { warnOfManualNumbers } from "./point-set.ts";
import { modbusPointsFor } from "./points.ts";
import { type ModbusDeviceKeys, readKeys } from "./schema.ts";
import { type DeviceTemplate, templateSchema } from "./template-schema.ts";

/** What a built-in template says of itself is allowed, so that a copy of one loads. */
const siteTemplateSchema = templateSchema.partial().extend({
  settings: section(z.strictObject({ ...readKeys, addressing: choice(ADDRESSINGS).optional() })),
});

interface Parsed {
  template: DeviceTemplate | undefined;
  addressing?: Addressing | undefined;
}

/** By the file's name and its code page. */
const parsedIn = new WeakMap<LoadContext, Map<string, Parsed & { found: Problem[] }>>();

function* parse(path: string, { encoding }: ModbusDeviceKeys, context: LoadContext, problems: Problems): Steps<Parsed> {
  const file = yield* context.tableFile(["devices", path, "template"], { encoding });
  if (!file) return { template: undefined };
  const { content, shown } = file;
  const refuse = (fault: string): Parsed => {
    problems.error(startOf(shown), fault);
    return { template: undefined };
  };
  if (!("text" in content) || /\.(csv|tsv)$/i.test(shown))
    return refuse('a template is a YAML file. Name a table of points under "registry".');
  if (Buffer.byteLength(content.text) > LARGEST_TEMPLATE)
    return refuse(`the template is larger than the limit of ${LARGEST_TEMPLATE >> 20} MB. Use a registry.`);
  const document = yield* readYaml(content.text, shown, problems);
  if (!document) return { template: undefined };
  const keys =
    document.data === null ? undefined : validate(siteTemplateSchema, document, { owner: () => "" }, problems);
  const entries = entriesOf(partOf(document, ["points"]));
  if (entries.length === 0 && problems.errorCount === 0)
    return refuse('the template has no points. Put them under "points", as "plenum templates eastron-sdm120" shows.');
  if (!keys || entries.length === 0) return { template: undefined };
  const { addressing, ...settings } = keys.settings;
  const points = yield* checkPoints(entries, modbusPointsFor(addressing), problems);
  if (addressing === undefined) warnOfManualNumbers(points, problems, "the template's settings");
  return { template: { settings, points, names: entries.map(({ name }) => name) }, addressing };
}

/** The template that a device names, which must have been fetched. It is parsed once for all its devices. */
export function* siteTemplateOf(
  path: string,
  keys: ModbusDeviceKeys,
  context: LoadContext,
): Steps<DeviceTemplate | undefined> {
  const { problems, document } = context;
  const known = parsedIn.getOrInsertComputed(context, () => new Map());
  const key = JSON.stringify([keys.template, keys.encoding]);
  let parsed = known.get(key);
  if (!parsed) {
    const own = new Problems();
    parsed = { ...(yield* parse(path, keys, context, own)), found: own.list() };
    known.set(key, parsed);
  }
  // A device with a warning is read again at a reload. So each gets them, and they outlast the removal of the first.
  for (const { severity, message, ...at } of parsed.found)
    problems[severity === "error" ? "error" : "warn"](at, message);
  if (parsed.template && parsed.addressing === undefined && (keys.addressing ?? "offset") !== "offset")
    problems.warn(
      document.locate(["devices", path, "addressing"]),
      `"addressing" of device ${path} does not apply to its template. Give the template its own, under "settings".`,
    );
  return parsed.template;
}
