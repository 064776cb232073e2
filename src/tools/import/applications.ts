// The guide's sample applications. Their keys have the same names here.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { settingsSchema as afddKeys } from "../../../agents/apps/afdd/config.ts";
import { settingsSchema as demandResponseKeys } from "../../../agents/apps/demand-response/config.ts";
import type { SiteDraft } from "./draft.ts";
import type { VolttronConfig } from "./source.ts";

function add(use: string, keys: Record<string, unknown>, { origin }: VolttronConfig, draft: SiteDraft): void {
  draft.put(["agents", draft.freeName("agents", use)], { use, ...keys }, origin.name);
}

/** Of those that the agent knows, the ones that do something. */
const keysOf = (source: VolttronConfig, known: object, ...idle: string[]): Record<string, unknown> =>
  source.same(
    ...Object.keys(source.keys).filter((key) => Object.hasOwn(known, key) && ![...idle, "agentid"].includes(key)),
  );

export function addWeather(source: VolttronConfig, draft: SiteDraft): void {
  const keys = source.same("poll_time", "minute_threshold", "daily_threshold", "on_request_only");
  const zip = source.take("zip");
  source.take("key");
  add(
    "weather",
    { provider: "nws", zip: typeof zip === "number" ? String(zip).padStart(5, "0") : zip, ...keys },
    source,
    draft,
  );
  draft.note(
    source.origin.name,
    'Weather Underground\'s API is retired, so the US National Weather Service takes its place. Give it a "contact", or choose another "provider".',
  );
}

export function addAfdd(source: VolttronConfig, draft: SiteDraft): void {
  const { name, folder } = source.origin;
  const { csv_input, input_file, timestamp_name, ...keys } = keysOf(source, afddKeys.shape, "smap_path");
  const file = input_file ? resolve(folder, String(input_file)) : undefined;
  const readsFile = Boolean(csv_input) && file !== undefined && existsSync(file);
  // Its name for discharge air had no effect, and need not be that of any point.
  add(
    "afdd",
    { ...keys, dat_point_name: undefined, ...(readsFile && { csv_input, input_file: file, timestamp_name }) },
    source,
    draft,
  );
  if (csv_input && !readsFile)
    draft.note(
      name,
      `it read a trend file, and now watches its unit. For a file, run "plenum afdd FILE.csv --agent-config ${name}".`,
    );
}

export function addDemandResponse(source: VolttronConfig, draft: SiteDraft): void {
  add("demand-response", keysOf(source, demandResponseKeys.shape, "cpp_end_hour", "cpp_end_minute"), source, draft);
}

export function addOpenadr(source: VolttronConfig, draft: SiteDraft): void {
  const [cert, key, ca] = ["cert_path", "key_path", "ca_file"]
    .map((name) => source.text(name))
    .map((path) => path && resolve(source.origin.folder, path));
  const ven_id = source.text("ven_id");
  add(
    "openadr",
    {
      vtn_url: source.take("vtn_url") ?? source.take("vtn_uri"),
      ven_name: source.text("ven_name") ?? ven_id,
      ven_id,
      cert,
      key,
      ca,
    },
    source,
    draft,
  );
}
