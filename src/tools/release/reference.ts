// docs/reference.md, from the schemas that check a site file.
import { z } from "zod";
import { formatDuration } from "../../common/duration.ts";
import { toJson } from "../../common/json.ts";
import { formatBytes } from "../../common/text.ts";
import { BUILT_IN } from "../../gateway/agent-catalog.ts";
import { wholeSiteSchema } from "../../site/site-schema.ts";

const INTRO = `# Reference of keys

Made from the schemas by \`npm run reference\`. [The site file](site-file.md) has the syntax, and links to what each section
is for. \`NAME\` is a name of your own. A secret is text, \`{ file: PATH }\` or \`{ env: NAME }\`.`;

const DEFAULT_WORDS = / ?Default: (.*?)\.?$/;

/** A schema, and each one that it wraps. */
function layersOf(schema: z.ZodType): z.ZodType[] {
  const def = schema.def as { innerType?: z.ZodType; in?: z.ZodType; out?: z.ZodType };
  const inner = def.innerType ?? (def.in instanceof z.ZodTransform ? def.out : def.in);
  return [schema, ...(inner ? layersOf(inner) : [])];
}

const coreOf = (schema: z.ZodType): z.ZodType => layersOf(schema).at(-1) as z.ZodType;
const metaOf = (schema: z.ZodType): Record<string, unknown> =>
  Object.assign(
    {},
    ...layersOf(schema)
      .reverse()
      .map((layer) => layer.meta()),
  );
const code = (value: unknown): string => `\`${typeof value === "string" ? value : toJson(value)}\``;

function takenBy(schema: z.ZodType): string {
  const [core, { takes }] = [coreOf(schema), metaOf(schema)];
  if (typeof takes === "string") return takes;
  if (core instanceof z.ZodEnum) return core.options.map(code).join(", ");
  if (core instanceof z.ZodLiteral) return [...core.values].map(code).join(", ");
  if (core instanceof z.ZodUnion) return [...new Set((core.options as z.ZodType[]).map(takenBy))].join(" or ");
  if (core instanceof z.ZodArray) return `list of ${takenBy(core.element as z.ZodType)}`;
  if (core instanceof z.ZodNumber)
    return Math.abs(core.maxValue ?? Infinity) < 1e15 ? `${core.minValue} to ${core.maxValue}` : "number";
  const words: Record<string, string> = {
    string: "text",
    boolean: "true or false",
    object: "keys",
    record: "keys",
    tuple: "list",
    bigint: "number",
  };
  return words[core.def.type] ?? "any";
}

function defaultOf(schema: z.ZodType): string {
  const { success, data } = schema.safeParse(undefined);
  const { description = "", takes } = metaOf(schema);
  if (!success) return "required";
  if (typeof data === "number" && String(takes).startsWith("time")) return code(formatDuration(data));
  if (typeof data === "number" && String(takes).startsWith("size")) return code(formatBytes(data).replace(" ", ""));
  const isShown = data != null && data !== "" && (Array.isArray(data) ? data.length > 0 : typeof data !== "object");
  return DEFAULT_WORDS.exec(String(description))?.[1] ?? (isShown ? code(data) : "");
}

function tableOf(title: string, shape: Record<string, z.ZodType>, path = title): string[] {
  const rows = Object.entries(shape).map(([key, schema]) => {
    const meaning = String(metaOf(schema).description ?? "").replace(DEFAULT_WORDS, "");
    return `| ${[code(key), takenBy(schema), defaultOf(schema), meaning].map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  });
  const own =
    rows.length === 0
      ? []
      : [[`## ${title}`, "", "| Key | Takes | Default | Meaning |", "|---|---|---|---|", ...rows].join("\n")];
  return [
    ...own,
    ...Object.entries(shape).flatMap(([key, schema]) => sectionsOf(path ? `${path} › ${key}` : key, schema)),
  ];
}

/** What all kinds have is listed once. */
function kindsOf(path: string, union: z.ZodDiscriminatedUnion): string[] {
  const shapes = (union.options as z.ZodType[]).map(
    (option) => (coreOf(option) as z.ZodObject).shape as Record<string, z.ZodType>,
  );
  const { discriminator } = union.def;
  const isShared = ([key, schema]: [string, z.ZodType]): boolean => shapes.every((shape) => shape[key] === schema);
  const kinds = z.union(shapes.map((shape) => shape[discriminator] as z.ZodType));
  const shared = { [discriminator]: kinds, ...Object.fromEntries(Object.entries(shapes[0] ?? {}).filter(isShared)) };
  return [
    ...tableOf(path, shared),
    ...shapes.flatMap(({ [discriminator]: kind, ...shape }) =>
      tableOf(
        `${path} (${discriminator}: ${takenBy(kind as z.ZodType).replaceAll("`", "")})`,
        Object.fromEntries(Object.entries(shape).filter((entry) => !isShared(entry))),
      ),
    ),
  ];
}

function sectionsOf(path: string, schema: z.ZodType): string[] {
  const core = coreOf(schema);
  if (metaOf(schema).takes) return [];
  if (core instanceof z.ZodObject) return tableOf(path, core.shape);
  if (core instanceof z.ZodRecord) return sectionsOf(`${path} › NAME`, core.valueType as z.ZodType);
  if (core instanceof z.ZodArray) return sectionsOf(path, core.element as z.ZodType);
  if (core instanceof z.ZodDiscriminatedUnion) return kindsOf(path, core);
  return core instanceof z.ZodUnion ? (core.options as z.ZodType[]).flatMap((option) => sectionsOf(path, option)) : [];
}

export async function referenceText(): Promise<string> {
  const agents = await Promise.all(
    [...BUILT_IN].map(async ([use, load]) => sectionsOf(`use: ${use}`, (await load()).config)),
  );
  return `${[INTRO, ...tableOf("The top level", wholeSiteSchema().shape, ""), ...agents.flat()].join("\n\n")}\n`;
}

if (import.meta.main) process.stdout.write(await referenceText());
