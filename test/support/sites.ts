import { stringify } from "yaml";
import { formatProblem } from "../../src/config/problems.ts";
import { findCode } from "../../src/gateway/agent-catalog.ts";
import { loadSite } from "../../src/site/load-site.ts";

/** Loads a site from files in memory. `site` is YAML, bytes, or the keys for it. */
export async function load(site, files = {}, options = {}) {
  const all = {
    "site.yaml": typeof site === "string" || site instanceof Uint8Array ? site : stringify(site),
    ...files,
  };
  const loaded = await loadSite(
    "site.yaml",
    findCode,
    (path) => {
      const content = all[path.slice(process.cwd().length + 1)];
      if (content === undefined) throw Object.assign(new Error("missing"), { code: "ENOENT" });
      return Buffer.from(content);
    },
    options,
  );
  return { ...loaded, lines: loaded.problems.map(formatProblem) };
}

/** Loads one Modbus device, `d`, and gives its points. */
export async function loadDevice(keys, files) {
  const loaded = await load({ devices: { d: { driver: "modbus", host: "127.0.0.1", ...keys } } }, files);
  return { ...loaded, points: loaded.site?.devices.get("d")?.points };
}

export const loadRegistry = (csv, keys = {}) => loadDevice({ registry: "r.csv", ...keys }, { "r.csv": csv });
