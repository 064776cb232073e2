// A BACnet device's registry, which may be an EDE file.
import { basename } from "node:path";
import type { Steps } from "../../../common/steps.ts";
import { type TableFile, tableIn } from "../../../config/table-file.ts";
import type { LoadContext } from "../../load-context.ts";
import type { CheckedPoint, PointSet } from "../../points/points.ts";
import { readRegistry, registryTableKind } from "../../points/registry.ts";
import { EDE_COLUMNS, isEdeHeader } from "../ede/objects.ts";
import { type EdeFile, edeRegistryRows } from "../ede/registry.ts";
import { readStateTexts, stateTextsFileOf } from "../ede/state-texts.ts";
import type { BacnetPoint } from "../point.ts";
import { BACNET_POINTS } from "./points.ts";
import type { BacnetDeviceKeys } from "./schema.ts";

/** One EDE file often lists many devices, which are read one after another. It is parsed once for them all. */
const latestEde = new WeakMap<LoadContext, { key: string; ede: EdeFile }>();

function* stateTextsFor(
  path: string,
  { registry = "", encoding, sheet }: BacnetDeviceKeys,
  own: { content: TableFile; shown: string },
  context: LoadContext,
): Steps<Pick<EdeFile, "stateTexts" | "adviceForStates">> {
  const at = ["devices", path, "registry"];
  const companion = stateTextsFileOf(registry);
  let source: typeof own | undefined;
  let adviceForStates = "Name the file PROJECT_EDE.csv, and put PROJECT_StateTexts.csv beside it.";
  if ("sheets" in own.content) {
    source = sheet === undefined ? own : yield* context.tableFile(at, {});
    adviceForStates = "Add the sheet with the state texts to the workbook.";
  } else if (companion !== undefined) {
    source = context.isMissing(companion) ? undefined : yield* context.tableFile(at, { encoding }, companion);
    adviceForStates = `Put ${basename(companion)} beside the file.`;
  }
  return {
    stateTexts: source && (yield* readStateTexts(source.content, source.shown, context.problems)),
    adviceForStates,
  };
}

function* registryPoints(path: string, keys: BacnetDeviceKeys, context: LoadContext): Steps<PointSet<BacnetPoint>> {
  const { registry, encoding, sheet, device_id: id } = keys;
  const { problems, document } = context;
  const key = JSON.stringify(["bacnet", registry, encoding, sheet]);
  const plain = yield* context.registryPoints([key], BACNET_POINTS, function* () {
    if (latestEde.get(context)?.key === key) return [];
    const file = yield* context.tableFile(["devices", path, "registry"], keys);
    const kind = registryTableKind(BACNET_POINTS);
    const isKnown = (header: string, written: string): boolean =>
      kind.isKnown(header, written) ||
      [EDE_COLUMNS.keyname, EDE_COLUMNS.device, EDE_COLUMNS.instance].some((own) => own.test(header));
    const table = file && (yield* tableIn(file.content, file.shown, { ...kind, isKnown }, problems));
    if (!table) return undefined;
    if (!isEdeHeader(table.header.cells)) return yield* readRegistry(table, file.shown, BACNET_POINTS, problems);
    latestEde.set(context, {
      key,
      ede: { file: file.shown, table, ...(yield* stateTextsFor(path, keys, file, context)) },
    });
    return [];
  });
  const latest = latestEde.get(context);
  if (latest?.key !== key) return plain;
  const at = document.locate(["devices", path, id === undefined ? "registry" : "device_id"]);
  const readRows = () => edeRegistryRows(latest.ede, { id, at }, problems);
  return yield* context.registryPoints([key, id], BACNET_POINTS, readRows);
}

/** The points of a device's registry, and its own. */
export function* bacnetPointsOf(
  path: string,
  keys: BacnetDeviceKeys,
  context: LoadContext,
): Steps<CheckedPoint<BacnetPoint>[]> {
  const listed = keys.registry === undefined ? undefined : yield* registryPoints(path, keys, context);
  return yield* context.chosenPoints(path, yield* context.withOwnPoints(path, listed, BACNET_POINTS), keys);
}
