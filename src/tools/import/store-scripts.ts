// From release 4 on, a device's path is the name that its file was stored under, and the file itself does not have it.
// Sites keep those names in a script of "vctl config store" commands, or in the platform_config.yml of VOLTTRON's
// Docker image.
import { basename, dirname } from "node:path";
import { attempt } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import { parseConfig } from "../../config/agent-keys.ts";
import { valueAt } from "../../config/yaml-document.ts";
import type { FileFinder } from "./finder.ts";

const STORE_COMMAND = /\bconfig\s+store\s+["']?platform\.driver["']?\s(.*)/;

function commandsIn(script: string): [name: string, file: string][] {
  return script
    .replaceAll("\\\n", " ")
    .split(/\n|;|&&/)
    .flatMap((line) => {
      const words = STORE_COMMAND.exec(line.replace(/(^|\s)#.*/, ""))?.[1]?.match(/("[^"]*"|'[^']*'|\S)+/g) ?? [];
      const [name, file] = words.filter((word) => !word.startsWith("-")).map((word) => word.replace(/["']/g, ""));
      return name && file ? [[name, file]] : [];
    });
}

function dockerEntriesIn(text: string): [name: string, file: string][] {
  const store = attempt(() => valueAt(parseConfig(text), ["agents", "platform.driver", "config_store"]));
  return Object.entries(isRecord(store) ? store : {}).flatMap(([name, entry]) =>
    isRecord(entry) && typeof entry.file === "string" ? [[name, entry.file]] : [],
  );
}

/** Such a name is known only when the script runs. */
export const hasVariable = (name: string): boolean => /[$`]/.test(name);

/** What a script puts in the driver's store. `file` is undefined if it cannot be found. */
export function storedBy(
  script: string,
  text: string,
  finder: FileFinder,
): { name: string; written: string; file: string | undefined }[] {
  if (!text.includes("platform.driver")) return [];
  const isShell = /^[^.]*$|\.(sh|bash|txt)$/i.test(basename(script)) && !/^readme/i.test(basename(script));
  const entries = isShell ? commandsIn(text) : /\.ya?ml$/.test(script) ? dockerEntriesIn(text) : [];
  return entries.map(([name, written]) => ({
    name,
    written,
    file: attempt(() => finder.find(written, dirname(script))),
  }));
}
