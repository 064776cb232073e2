// An agent's package. docs/packages.md describes the format.
import { createHash } from "node:crypto";
import { z } from "zod";
import { attempt, messageOf } from "../../../../src/common/errors.ts";
import { fromJson } from "../../../../src/common/json.ts";
import { parseConfig } from "../../../../src/config/agent-keys.ts";
import { decodeText } from "../../../../src/config/text-file.ts";
import type { ExecutionContract } from "../../../../src/site/execution-contract.ts";
import { type Files, readArchive, refusal } from "./archive.ts";
import { parseContract } from "./execution-contract.ts";

export const FORMAT = 1;
export const LEVELS = ["creator", "soi", "initiator", "platform"] as const;
export type Level = (typeof LEVELS)[number];

export const PARTS = { manifest: "manifest.json", contract: "contract.json", config: "config", state: "state.json" };
export const CODE = "code/";
export const signaturePath = (level: Level): string => `signatures/${level}.json`;

export const hashes = z.record(z.string(), z.string());

export const manifestSchema = z.object({
  format: z.int(),
  name: z.string().regex(/^\w[\w.-]{0,63}$/),
  version: z.string().regex(/^\w[\w.+-]{0,31}$/),
  /** One of these two: a module under `code/`, or a command. */
  main: z.string().optional(),
  exec: z.array(z.string()).min(1).optional(),
  /** Marks a VOLTTRON agent. It is the interpreter that it was packaged with, which runs `exec` where the gateway has it. */
  python: z.string().optional(),
  isolation: z.enum(["none", "process"]).optional(),
  executables: z.array(z.string()).default([]),
  files: hashes,
});
export type Manifest = z.output<typeof manifestSchema>;

export interface Package {
  files: Files;
  manifest: Manifest;
  contract: ExecutionContract | undefined;
  config: Record<string, unknown>;
}

export const hashOf = (bytes: Uint8Array): string => createHash("sha256").update(bytes).digest("hex");

export const fullName = ({ name, version }: Manifest): string => `${name}-${version}`;

/** `paths` are all those that may be there. `since` ends a sentence. */
export function checkFiles(files: Files, listed: Record<string, string>, paths: Iterable<string>, since: string): void {
  for (const path of new Set([...Object.keys(listed), ...paths])) {
    const content = files.get(path);
    if (!Object.hasOwn(listed, path)) {
      if (content) throw refusal("AddedFile", `${path} has been added since ${since}`);
    } else if (!content) throw refusal("MissingFile", `${path} is missing`);
    else if (hashOf(content) !== listed[path]) throw refusal("ChangedFile", `${path} has been changed since ${since}`);
  }
}

export function jsonPart<Schema extends z.ZodType>(files: Files, path: string, schema: Schema): z.output<Schema> {
  if (!files.has(path)) throw refusal("MissingFile", `${path} is missing`);
  const { data } = schema.safeParse(attempt(() => fromJson(String(files.get(path)))));
  if (data === undefined) throw refusal("ChangedFile", `${path} has been changed, and cannot be read`);
  return data;
}

/** Checks it against its manifest. Signatures are `verifyPackage`'s. */
export function packageOf(files: Files): Package {
  const { format } = jsonPart(files, PARTS.manifest, z.object({ format: z.int() }));
  if (format > FORMAT) throw refusal("BadPackage", `a later Plenum made it (format ${format})`);
  const manifest = jsonPart(files, PARTS.manifest, manifestSchema);
  const apart = [...Object.values(PARTS), ...LEVELS.map(signaturePath)];
  checkFiles(
    files,
    manifest.files,
    files.keys().filter((path) => !apart.includes(path)),
    "it was packaged",
  );
  if (!manifest.exec && !files.has(`${CODE}${manifest.main}`))
    throw refusal("MissingFile", `${CODE}${manifest.main} is missing`);
  const textOf = (path: string): string | undefined =>
    files.has(path) ? decodeText(files.get(path) as Buffer).text : undefined;
  const contract = textOf(PARTS.contract);
  let config: Package["config"];
  try {
    config = parseConfig(textOf(PARTS.config) ?? "{}");
  } catch (error) {
    throw refusal("BadConfig", `its config is wrong: ${messageOf(error)}`);
  }
  return { files, manifest, contract: contract === undefined ? undefined : parseContract(contract), config };
}

export const readPackage = async (bytes: Uint8Array): Promise<Package> => packageOf(await readArchive(bytes));

export function withConfig({ files }: Package, config: Buffer): Package {
  if (files.has(signaturePath("initiator")) && !files.get(PARTS.config)?.equals(config))
    throw refusal(
      "ChangedFile",
      'that is not the config that its initiator signed for. Sign it again, with "--initiator --config-file"',
    );
  return packageOf(new Map(files).set(PARTS.config, config));
}
