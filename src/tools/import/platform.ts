// A VOLTTRON home: its options, its keys, and its installed agents with their configuration stores.

import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { z } from "zod";
import { attempt } from "../../common/errors.ts";
import { isFile } from "../../common/files.ts";
import { fromJson } from "../../common/json.ts";
import { DRIVER } from "../../common/topics.ts";
import { parseConfig } from "../../config/agent-keys.ts";
import { readText } from "../../config/text-file.ts";
import { SWITCHES } from "../../site/packages.ts";
import { parseAuthFile } from "../../site/vip/auth-file.ts";
import { SecretText, type SiteDraft } from "./draft.ts";
import { parseIni } from "./ini.ts";
import { type StoreEntry, VolttronConfig } from "./source.ts";

const storeSchema = z.record(
  z.string(),
  z.object({ type: z.string(), data: z.string(), modified: z.string().nullish() }),
);

const listing = (folder: string): string[] =>
  (attempt(() => readdirSync(folder)) ?? []).sort().map((name) => join(folder, name));

export const isHome = (folder: string): boolean =>
  ["configuration_store", "agents", "auth.json", "keystore"].some((name) => existsSync(join(folder, name)));

function addOptions(path: string, draft: SiteDraft): void {
  const options = [...parseIni(readText(path))].flatMap(([section, keys]) =>
    ["", "volttron"].includes(section) ? [...keys] : [],
  );
  const others: string[] = [];
  for (const [key, values] of options) {
    const words = values.flatMap((value) => value.split(/[\s,]+/)).filter(Boolean);
    const web = key === "bind-web-address" && URL.parse(words[0] ?? "");
    if (key === "instance-name") draft.put(["name"], values.at(-1), path);
    else if (key === "vip-address")
      for (const [at, address] of words.entries())
        draft.put(["vip", "listen", at], address.replace(/[?#].*/, ""), path);
    else if (SWITCHES.some((name) => key === `no-${name}`)) draft.put(["packages", key], words[0] ?? true, path);
    else if (web) draft.put(["http", "listen"], `${web.hostname}:${web.port || 8443}`, path);
    else if (`${key}=${words}` !== "message-bus=zmq") others.push(key);
  }
  if (others.length > 0) draft.note(path, `not carried over: ${others.join(", ")}.`);
}

function addAllowed(path: string, draft: SiteDraft): void {
  const { allowed, skipped, unused } = parseAuthFile(readText(path));
  for (const [at, entry] of allowed.entries()) draft.put(["vip", "allow", at], entry, path);
  for (const reason of [...skipped, ...unused]) draft.note(path, `left out: ${reason}.`);
  if (allowed.some(({ role }) => role === "reader"))
    draft.note(
      path,
      'its keys are readers. Give "role: writer" to those that command equipment or publish device topics.',
    );
}

export function addPlatform(home: string, draft: SiteDraft): void {
  const addKey = (key: unknown, path: string): void =>
    draft.put(["vip", "secret_key"], new SecretText(String(key), "vip.secret"), path);
  const readers: Record<string, (path: string) => void> = {
    // In a folder of configs that only looks like a home, this is the driver's, in JSON.
    config: (path) => /^\s*\{/.test(readText(path)) || addOptions(path, draft),
    keystore: (path) => addKey(parseConfig(readText(path)).secret, path),
    "curve.key": (path) => readText(path).trim() && addKey(readText(path).trim(), path),
    "auth.json": (path) => addAllowed(path, draft),
    "protected_topics.json": (path) =>
      /"topic"/.test(readText(path)) && draft.note(path, "left out: roles protect topics here."),
  };
  draft.put(["vip"], {}, home);
  for (const [name, read] of Object.entries(readers))
    if (isFile(join(home, name))) draft.trying(join(home, name), () => read(join(home, name)));
}

function readStore(path: string): StoreEntry[] {
  const entries = storeSchema.safeParse(fromJson(readText(path).trim() || "{}")).data;
  if (!entries) throw new Error("it is no configuration store");
  return Object.entries(entries).map(([name, entry]) => ({ name, ...entry, modified: entry.modified ?? "" }));
}

/** An agent's keys are those of its installed file, and over them those of its store's entry `config`. */
export function agentsInHome(home: string, draft: SiteDraft): VolttronConfig[] {
  const stores = new Map<string, StoreEntry[]>();
  for (const path of listing(join(home, "configuration_store")).filter((file) => file.endsWith(".store")))
    draft.trying(
      path,
      () => stores.set(basename(path, ".store"), readStore(path)),
      basename(path, ".store") === DRIVER,
    );
  const installed = listing(join(home, "agents")).flatMap((agent) => {
    const identity = attempt(() => readText(join(agent, "IDENTITY")).trim());
    const infos = listing(agent)
      .flatMap(listing)
      .filter((path) => path.endsWith(".dist-info"));
    return infos.map((info) => ({
      identity,
      info,
      name: `${basename(info, ".dist-info")}${identity ? ` (${identity})` : ""}`,
    }));
  });
  const storedOnly = [...stores]
    .filter(([identity, store]) => store.length > 0 && !installed.some((agent) => agent.identity === identity))
    .map(([identity]) => ({ identity, info: join(home, "configuration_store/none"), name: identity }));
  const sources: VolttronConfig[] = [];
  for (const { identity, info, name } of [...installed, ...storedOnly]) {
    draft.trying(
      name,
      () => {
        const store = stores.get(identity ?? "");
        const file = join(info, "config");
        const keys = [
          isFile(file) ? readText(file) : "{}",
          store?.find((entry) => entry.name === "config")?.data ?? "{}",
        ].map(parseConfig);
        const origin = { name, folder: join(info, ".."), identity, store, keystore: join(info, "keystore.json") };
        sources.push(new VolttronConfig(Object.assign({}, ...keys), origin));
      },
      identity === DRIVER,
    );
  }
  return sources;
}
