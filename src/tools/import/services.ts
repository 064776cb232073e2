// VOLTTRON's actuator, historians, forwarders and multibuilding agent.

import { isIPv6 } from "node:net";
import { attempt } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import { ROLES } from "../../common/roles.ts";
import { parseConfig } from "../../config/agent-keys.ts";
import { readText } from "../../config/text-file.ts";
import { SecretText, type SiteDraft } from "./draft.ts";
import type { FileFinder } from "./finder.ts";
import type { VolttronConfig } from "./source.ts";

const secret = (text: string | undefined, name: string): SecretText | undefined =>
  text === undefined ? undefined : new SecretText(text, `${name}.secret`);

export function addActuator(source: VolttronConfig, draft: SiteDraft): void {
  const { name, identity } = source.origin;
  // Our own schedule is in the gateway's state.
  source.take("schedule_state_file");
  for (const key of ["schedule_publish_interval", "preempt_grace_time", "heartbeat_interval", "allow_no_lock_write"])
    draft.put(["actuator", key], source.take(key), name);
  if (identity !== undefined && !source.has("allow_no_lock_write"))
    draft.note(
      name,
      'release 9 lets agents write with no reservation. If yours do, set "actuator: allow_no_lock_write".',
    );
}

function tablesOf(source: VolttronConfig): Record<string, string> {
  if (!source.has("tables_def")) return {};
  const given = source.part("tables_def");
  const prefix = given.text("table_prefix");
  return Object.fromEntries(
    ["data", "topics", "meta"].map((table) => [
      table,
      `${prefix ? `${prefix}_` : ""}${given.text(`${table}_table`) ?? table}`,
    ]),
  );
}

function serverKeys(type: string, params: VolttronConfig, name: string): object {
  const host = params.text("host") ?? "localhost";
  const port = params.text("port");
  const [user, database] = [params.text("user"), params.text("database") ?? params.text("dbname")].map((part) =>
    encodeURIComponent(part ?? ""),
  );
  const mode = params.text("sslmode");
  return {
    url: `${type}://${user}@${isIPv6(host) ? `[${host}]` : host}${port ? `:${port}` : ""}/${database}${mode ? `?sslmode=${mode}` : ""}`,
    password: secret(params.text("passwd") ?? params.text("password"), name),
  };
}

function openeisKeys(source: VolttronConfig, params: VolttronConfig): object {
  const definitions = source.take("dataset_definitions");
  const datasets = Object.entries(isRecord(definitions) ? definitions : {}).map(([name, given]) => {
    const { dataset_id, points = [] } = given as { dataset_id?: unknown; points?: object[] };
    return [name, { dataset_id, points: Object.fromEntries([points].flat().flatMap(Object.entries)) }];
  });
  // VOLTTRON asks for a login, and never sends it.
  params.same("login", "password");
  return { url: params.take("uri"), datasets: Object.fromEntries(datasets) };
}

export function addHistorian(source: VolttronConfig, draft: SiteDraft, finder: FileFinder): void {
  const { name: origin, folder } = source.origin;
  const connection = source.part("connection");
  const [type = "", params] = [connection.text("type")?.replace("postgresql", "postgres"), connection.part("params")];
  const name = draft.freeName("forward", type);
  const tables = tablesOf(source);
  if (type === "sqlite") {
    const database = params.text("database") ?? "";
    const [size, days] = [source.text("storage_limit_gb"), source.text("history_limit_days")];
    draft.historians.push({ find: () => finder.find(database, folder), tables });
    draft.put(["historian", "max_size"], size && `${size}GB`, origin);
    draft.put(["historian", "max_age"], days && `${days}d`, origin);
    draft.note(origin, `the gateway's own history takes the place of ${database}. --history loads that.`);
  } else if (type === "mysql" || type === "postgres")
    draft.put(
      ["forward", name],
      { type, ...serverKeys(type, params, name), tables: tables.data ? tables : undefined },
      origin,
    );
  else if (type === "openeis") draft.put(["forward", name], { type, ...openeisKeys(source, params) }, origin);
  else throw new Error(`a historian of the type "${type}" is not carried over`);
}

export function addSmapHistorian(source: VolttronConfig, draft: SiteDraft): void {
  const name = draft.freeName("forward", "smap");
  const keys = { url: source.take("archiver_url"), ...source.same("source"), key: secret(source.text("key"), name) };
  draft.put(["forward", name], { type: "smap", ...keys }, source.origin.name);
}

/** It goes on with the agent's own keys, which the other end has listed. */
export function addForwarder(source: VolttronConfig, draft: SiteDraft): void {
  const { name: origin, identity, keystore } = source.origin;
  const name = draft.freeName("forward", identity ?? "volttron");
  const [address = "", ownName] = (source.text("destination-vip") ?? source.text("destination-address") ?? "").split(
    "#",
  );
  const secretKey = keystore && attempt(() => parseConfig(readText(keystore)).secret);
  const serverKey = source.text("destination-serverkey");
  const query = [
    serverKey && `serverkey=${serverKey}`,
    secretKey && !/secretkey=/i.test(address) && `secretkey=${secretKey}`,
  ];
  const isDataMover = source.has("destination_historian_identity", "remote_identity") || /datamover/i.test(origin);
  const there = ownName ?? source.text("remote_identity");
  const url = `${[address, ...query].filter(Boolean).join("&").replace(/[?&]/, "?")}${there ? `#${there}` : ""}`;
  const historian = isDataMover ? (source.take("destination_historian_identity") ?? "platform.historian") : undefined;
  const hidden = /secretkey=/i.test(url) ? secret(url, name) : url;
  draft.put(["forward", name], { type: "vip", url: hidden, historian }, origin);
  const prefixes = [source.take("custom_topic_list") ?? []]
    .flat()
    .map((prefix) => String(prefix).replace(/[^\w/ -]/g, RegExp.escape));
  // Two connections cannot have one identity.
  if (prefixes.length > 0)
    draft.put(["remotes", name], { url: secret(url.replace(/#.*/, ""), name), forward: prefixes }, origin);
}

export function addMultibuilding(source: VolttronConfig, draft: SiteDraft): void {
  const name = draft.freeName("agents", "multibuilding");
  const keys = source.same(
    "building-publish-address",
    "building-subscribe-address",
    "uuid",
    "cleanup-period",
    "public-key",
    "hosts",
  );
  const secretKey = secret(source.text("secret-key"), name);
  draft.put(["agents", name], { use: "multibuilding", ...keys, "secret-key": secretKey }, source.origin.name);
}

/** VOLTTRON Central's. */
export function addUsers(source: VolttronConfig, draft: SiteDraft): void {
  for (const [name, given] of Object.entries(source.take("users") as object)) {
    const groups = [given?.groups ?? []].flat();
    if (/^[\w.@-]{1,64}$/.test(name) && /^[\da-f]{128}$/i.test(given?.password))
      draft.users.push({
        name,
        hash: given.password,
        role: ROLES.findLast((role) => groups.includes(role)) ?? "reader",
      });
    else
      draft.note(
        source.origin.name,
        `the user ${name} is left out: its name is not plain, or its password is no SHA-512 hash.`,
      );
  }
}
