// A copy of the files that the gateway last ran on, for a start that finds them spoilt.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { z } from "zod";
import { PlenumError } from "../common/errors.ts";
import type { FindCode } from "../config/agents.ts";
import { type LoadedSite, loadSite } from "../config/load-site.ts";
import type { Site } from "../config/site.ts";
import { decodeText } from "../config/text-file.ts";
import type { Home } from "../store/home.ts";
import { State } from "../store/state.ts";

const OWNER = "gateway";
const KEY = "last-good-site";

/** `files` has base64 by absolute path. */
const copySchema = z.object({ file: z.string(), files: z.record(z.string(), z.string()) });

/** Resolves when the copy is on disk. If it rejects, the copy is saved once the disk can be written. */
export async function keepAsLastGood(state: State, site: Site, files: LoadedSite["files"]): Promise<void> {
  const encoded = [...files].map(([path, bytes]) => [path, Buffer.from(bytes ?? []).toString("base64")]);
  state.put(OWNER, KEY, { file: site.file, files: Object.fromEntries(encoded) });
  await state.saved();
}

export function lastGoodText(state: State): string {
  const copy = copySchema.safeParse(state.get(OWNER, KEY)).data;
  return decodeText(Buffer.from(copy?.files[copy.file] ?? "", "base64")).text;
}

function readCopy(home: Home): z.output<typeof copySchema> | undefined {
  if (!existsSync(home.state)) return undefined;
  let state: State | undefined;
  try {
    state = new State(home.state, { readonly: true });
    return copySchema.safeParse(state.get(OWNER, KEY)).data;
  } catch {
    return undefined;
  } finally {
    state?.close();
  }
}

/** Also true if there is no copy to tell by. */
export function isLastGood(home: Home, files: LoadedSite["files"]): boolean {
  const copy = readCopy(home);
  return !copy || [...files].every(([path, bytes]) => copy.files[path] === Buffer.from(bytes ?? []).toString("base64"));
}

/** The site that `file` last gave in this home. An agent whose own file has broken since is left out of it. */
export async function loadLastGood(home: Home, file: string, find: FindCode): Promise<Site | undefined> {
  const copy = readCopy(home);
  if (copy?.file !== resolve(file)) return undefined;
  const { site } = await loadSite(file, find, (path) => {
    const encoded = copy.files[path];
    if (encoded === undefined) throw new PlenumError("BadFile", "no copy of it was kept");
    return Buffer.from(encoded, "base64");
  });
  return site;
}
