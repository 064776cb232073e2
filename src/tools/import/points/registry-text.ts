// Writes converted points as a registry, and has the site's own loader check it.

import { csvText } from "../../../common/csv.ts";
import { PlenumError } from "../../../common/errors.ts";
import { formatTags, parseTagText } from "../../../common/tag-text.ts";
import { formatProblem, type Problem } from "../../../config/problems.ts";
import { siteText } from "../../../config/site-text.ts";
import type { Conversion, ConversionContext, ListRow } from "../../../drivers/points/list-converter.ts";
import { uniqueNames } from "../../../drivers/points/point-names.ts";
import type { Cells } from "../../../drivers/points/points.ts";
import { findCode } from "../../../gateway/agent-catalog.ts";
import { loadSite } from "../../../site/load-site.ts";
import type { Converter } from "./options.ts";

const [SITE, REGISTRY] = ["/site.yaml", "/registry.csv"];
const NUMBER_COLUMNS = ["address", "scale", "scale_divisor", "offset", "min", "max", "invalid", "default"];
const MOST_RENAMES_LISTED = 3;

/** A row of the registry. `line` is that of the list. */
export interface NamedPoint {
  line: number;
  cells: Cells;
}

export const siteTextFor = (
  { device, sections }: Conversion,
  { driver }: Converter,
  path: string,
  registry: string,
): string => siteText({ ...sections, devices: { [path]: { driver, ...device, registry } } });

function cellText(column: string, cell = ""): string {
  if (NUMBER_COLUMNS.includes(column) && Number.isFinite(Number(cell))) return cell;
  // A spreadsheet would turn 4-7 into a date.
  if (column === "bits" && cell !== "") return `'${cell}`;
  // With each row on one line, a problem's line tells its point.
  const oneLine =
    column === "states"
      ? cell.trim().replace(/[;,|]?\s*\n\s*(?=[^\n]*[=:])/g, "; ")
      : cell.replace(/\n(?=-?\d+\s*[=:])/g, "; ");
  return csvText(oneLine.replace(/[\s\p{Cc}]+/gu, " "));
}

const copiedColumns = ({ roles }: Converter): string[] => roles.flatMap(({ name, isCopied }) => (isCopied ? name : []));

/** Gives each point the cells of its row that go into the registry as they are. */
export function withCopiedCells(conversion: Conversion, rows: readonly ListRow[], converter: Converter): Conversion {
  const byLine = new Map(rows.map(({ line, cells }) => [line, cells]));
  const copied = copiedColumns(converter);
  const points = conversion.points.map((point) => {
    const cells = Object.entries(byLine.get(point.line) ?? {}).filter(([role]) => copied.includes(role));
    return { ...point, cells: { ...point.cells, ...Object.fromEntries(cells) } };
  });
  return { ...conversion, points };
}

export function filledColumns(points: readonly NamedPoint[], converter: Converter): string[] {
  return ["name", ...converter.columns, ...copiedColumns(converter)].filter((column) =>
    points.some(({ cells }) => cells[column]),
  );
}

/** It starts with a byte-order mark, without which Excel garbles °C. */
export function registryText(points: readonly NamedPoint[], converter: Converter): string {
  const columns = filledColumns(points, converter);
  const rows = points.map(({ cells }) => columns.map((column) => cellText(column, cells[column])));
  return `\ufeff${[columns, ...rows].join("\n")}\n`;
}

async function problemsOf(site: string, registry: string): Promise<Problem[]> {
  return (await loadSite(SITE, findCode, (path) => Buffer.from(path === SITE ? site : registry))).problems;
}

/** A row's tags as Plenum writes them. Those that it cannot read are spoken of, and the point is kept. */
function tagsCell(line: number, { tags: written }: Cells, note: (text: string) => void): Cells {
  if (written === undefined) return {};
  const { tags, faults } = parseTagText(written);
  if (faults[0]) note(`Row ${line}: not all of its tags are used, since ${faults[0].text}.`);
  return { tags: formatTags(tags) };
}

/** Names the points, and leaves out those that `plenum check` would refuse. */
export async function checkedPoints(
  conversion: Conversion,
  converter: Converter,
  { leaveOut, note }: Pick<ConversionContext<unknown>, "leaveOut" | "note">,
): Promise<NamedPoint[]> {
  const names = uniqueNames(conversion.points.map((point) => point.names));
  let points: NamedPoint[] = conversion.points.map(({ line, cells }, at) => ({
    line,
    cells: { ...cells, ...tagsCell(line, cells, note), name: names[at] },
  }));
  const renamed = names.filter((name, at) => name !== conversion.points[at]?.names[0]);
  if (renamed.length > 0) {
    const examples = renamed.slice(0, MOST_RENAMES_LISTED).map((name) => `"${name}"`);
    note(
      `Points whose name is missing or repeated got another, ${renamed.length} in all, such as ${examples.join(", ")}.`,
    );
  }
  const site = siteTextFor(conversion, converter, "device", REGISTRY);
  while (points.length > 0) {
    const problems = await problemsOf(site, registryText(points, converter));
    const pointAt = ({ file, line }: Problem): NamedPoint | undefined =>
      file === REGISTRY ? points[line - 2] : undefined;
    const errors = problems.filter(({ severity }) => severity === "error");
    if (errors.length === 0) {
      for (const problem of problems.filter(pointAt))
        note(`Row ${pointAt(problem)?.line}: ${problem.message.replace(/, line \d+/g, "")}`);
      break;
    }
    const faulty = Map.groupBy(errors, pointAt);
    const [general] = faulty.get(undefined) ?? [];
    if (general)
      throw new PlenumError(
        "BadImport",
        `The list gives no usable registry: ${formatProblem(general).replace(/^\S+ +/, "")}`,
      );
    for (const [point, [first]] of faulty) leaveOut(point?.line ?? 0, first?.message.replace(/\.$/, "") ?? "");
    points = points.filter((point) => !faulty.has(point));
  }
  return points;
}
