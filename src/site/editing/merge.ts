// Adds what a scan or a probe found to a site file's text, and leaves its comments as they are.

import { type Document, isAlias, isMap, isNode, isScalar, parseDocument, visit } from "yaml";
import { PlenumError } from "../../common/errors.ts";
import { SECTIONS } from "../../drivers/list.ts";
import { keepingComments } from "./comments.ts";

/** Each scalar stays text, so that a number is written back as it was. */
function parsed(text: string, what = "The site file"): Document {
  const document = parseDocument(text, { schema: "failsafe", customTags: ["null"] });
  const [error] = document.errors;
  if (error || (document.contents && !isMap(document.contents)))
    throw new PlenumError(
      "InvalidParams",
      `${what} is not a set of keys in YAML${error ? `, at line ${error.linePos?.[0].line}` : ""}. Correct it first.`,
    );
  return document;
}

function edited(text: string, change: (site: Document) => void): string {
  // First as it is, so that an error has its true line.
  parsed(text);
  return keepingComments(text, (bare) => {
    const site = parsed(bare);
    change(site);
    return site.toString({ lineWidth: 0 });
  });
}

/** The new node keeps the end-of-line comment of the one that it replaces. */
function replace(site: Document, path: string[], node: unknown): void {
  const old = site.getIn(path, true);
  if (isNode(old) && old.comment && isNode(node)) node[isScalar(node) ? "comment" : "commentBefore"] ??= old.comment;
  site.setIn(path, node);
}

function put(site: Document, path: string[], node: unknown): void {
  for (let depth = 0; depth < path.length; depth++) {
    const holder = site.getIn(path.slice(0, depth), true);
    if (isMap(holder) && holder.items.length > 0) continue;
    if (depth === 0) site.contents = site.createNode({});
    else replace(site, path.slice(0, depth), site.createNode({}));
  }
  replace(site, path, node);
}

const entriesOf = (node: unknown): [string, unknown][] =>
  isMap(node) ? node.items.map(({ key, value }) => [String(key), value]) : [];

/** With `device`, `yaml` has points for that one, which replace any of their names. Else it has sections, and replaces nothing. */
export const mergeInto = (text: string, yaml: string, device?: string): string =>
  edited(text, (site) => merge(site, parsed(yaml), device));

function merge(site: Document, found: Document, device: string | undefined): void {
  const freeName = (section: string, name: string): string => {
    let free = name;
    for (let count = 2; site.hasIn([section, free]); count++) free = `${name}-${count}`;
    return free;
  };
  if (device !== undefined) {
    if (!site.hasIn(["devices", device]))
      throw new PlenumError("InvalidParams", `The site file has no device ${device}.`);
    for (const [name, point] of entriesOf(found.contents)) put(site, ["devices", device, "points", name], point);
    return;
  }
  const devices = entriesOf(found.get("devices"));
  for (const { key, matching } of SECTIONS) {
    const wasEmpty = entriesOf(site.get(key)).length === 0;
    for (const [name, keys] of entriesOf(found.get(key))) {
      if (!matching) {
        if (wasEmpty) put(site, [key, name], keys);
        continue;
      }
      const { entryKey, deviceKey } = matching;
      const [known] =
        entriesOf(site.get(key)).find(
          ([other]) => site.getIn([key, other, entryKey]) === found.getIn([key, name, entryKey]),
        ) ?? [];
      const entry = known ?? freeName(key, name);
      if (known === undefined) put(site, [key, entry], keys);
      for (const [, deviceKeys] of devices) if (isMap(deviceKeys)) deviceKeys.set(deviceKey, entry);
    }
  }
  for (const [name, keys] of devices) put(site, ["devices", freeName("devices", name)], keys);
}

export function checkPatch(patch: string): Document {
  const document = parsed(patch, "The patch");
  visit(document, {
    Alias() {
      throw new PlenumError("InvalidParams", "A patch cannot have aliases.");
    },
  });
  return document;
}

/** Sets of keys are merged. Null removes a key, and anything else replaces what is there. */
export function patchSite(text: string, patch: string): string {
  function layOver(site: Document, path: string[], node: unknown): void {
    const there = site.getIn(path, true);
    if (isAlias(there) && isMap(node))
      throw new PlenumError("InvalidParams", `${path.join(": ")} is an alias in the site file, and cannot be patched.`);
    if (node === null || (isScalar(node) && node.value === null && node.source !== "")) {
      if (there !== undefined) site.deleteIn(path);
    } else if (isMap(node) && (path.length === 0 || isMap(there) || node.items.length > 0)) {
      for (const [key, value] of entriesOf(node)) layOver(site, [...path, key], value);
    } else if (there === undefined || !isScalar(node) || node.value !== null) put(site, path, node);
  }
  return edited(text, (site) => layOver(site, [], checkPatch(patch).contents ?? site.createNode({})));
}

export type Rewrite = { text: string } & ({ patch: string } | { yaml: string; device?: string | undefined });

export const rewritten = (rewrite: Rewrite): string =>
  "patch" in rewrite ? patchSite(rewrite.text, rewrite.patch) : mergeInto(rewrite.text, rewrite.yaml, rewrite.device);
