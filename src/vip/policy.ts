// What an outside agent may publish and call. Each function gives the reason for a refusal, or nothing.
import { isRecord } from "../common/json.ts";
import { hasRole, type Role } from "../common/roles.ts";
import { isBuiltIn } from "../config/topics.ts";
import type { Call } from "./json-rpc.ts";

export interface Grant {
  role: Role;
  /** Prefixes of device topics. Absent: all for a writer, and none for a reader. */
  publish?: readonly string[] | undefined;
}

/** The first that matches decides. Null: it is the gateway's alone to say. */
const TOPIC_ROLES: [RegExp, Role | null][] = [
  [/^devices\/actuators\/get\//, "reader"],
  [/^devices\/actuators\/(set\/|revert\/|schedule\/request)/, "writer"],
  [/^platform\/shutdown/, "admin"],
  [
    /^(devices\/actuators\/|platform\/agent_stopped|record\/audit\/*$|trace\/|remotes\/|building\/(recv|error)\/)/i,
    null,
  ],
  [/^building\/send\//, "writer"],
];

/** Of the gateway's own agents. A method that is not here needs an admin. */
const METHOD_ROLES: [peer: RegExp, method: RegExp, Role][] = [
  [/./, /^(status|(.+\.)?inspect|agent\.version|health\.get_status(_json)?)$/, "reader"],
  [/^control$/, /^peerlist$/, "reader"],
  [/^platform\.(driver|actuator)$/, /^(get_.*|scrape_all|device_status|holds|schedule)$/, "reader"],
  [/^platform\.historian$/, /^(get_.*|query.*|flush|insert)$/, "reader"],
  [/^platform\.(auth|health)$/, /./, "reader"],
  [/^platform\.bacnet/, /^(read_propert(y|ies)|ping_device|who_is)$/, "reader"],
  [/^platform\.actuator$/, /./, "writer"],
  [/^platform\.driver$/, /^(set_|revert_|clear_overrides$|heart_beat$)/, "writer"],
  [/^platform\.bacnet/, /^write_property$/, "writer"],
];

const needing = (needed: Role, { role }: Grant, what: string): string | undefined =>
  hasRole(role, needed) ? undefined : `${what} needs the role ${needed}, and this peer has ${role}.`;

/** The history keeps `analysis/PATH` under the same names as `devices/PATH/all`. */
function asDeviceTopic(topic: string, devices: Iterable<string>): string | undefined {
  if (!topic.startsWith("analysis/")) return topic.startsWith("devices/") ? topic : undefined;
  const path = `${topic.slice("analysis/".length).replace(/(\/all)?\/*$/, "")}/`.toLowerCase();
  // A point's name may hold slashes too.
  const isNear = (device: string): boolean => path === device || device.startsWith(path);
  return Iterator.from(devices).some((device) => isNear(`${device}/`.toLowerCase()))
    ? topic.replace("analysis", "devices")
    : undefined;
}

/** `devices` are the paths of the site's own. */
export function whyNotPublish(grant: Grant, topic: string, devices: Iterable<string>): string | undefined {
  const [, needed] = TOPIC_ROLES.find(([pattern]) => pattern.test(topic)) ?? [];
  if (needed === null) return `Only the gateway publishes on ${topic}.`;
  if (needed) return needing(needed, grant, `Publishing on ${topic}`);
  const deviceTopic = asDeviceTopic(topic, devices);
  if (deviceTopic === undefined) return undefined;
  const isGranted = grant.publish?.some((prefix) => deviceTopic.startsWith(prefix)) ?? hasRole(grant.role, "writer");
  return isGranted ? undefined : `Publishing on ${topic} needs a grant: the role writer, or a prefix under "publish".`;
}

export function whyNotCall(
  grant: Grant,
  caller: string,
  peer: string,
  { method, args, kwargs }: Call,
  devices: () => Iterable<string>,
): string | undefined {
  if (!isBuiltIn(peer)) return undefined;
  if (peer === "config.store" && (args[0] ?? kwargs.identity) === caller) return undefined;
  if (peer === "platform.historian" && method === "insert") {
    const topics = [args[0] ?? kwargs.records].flat().map((record) => (isRecord(record) ? String(record.topic) : ""));
    return [...new Set(topics)].map((topic) => whyNotPublish(grant, topic, devices())).find(Boolean);
  }
  const [, , needed = "admin"] =
    METHOD_ROLES.find(([peers, methods]) => peers.test(peer) && methods.test(method)) ?? [];
  return needing(needed, grant, `Calling ${method} of ${peer}`);
}
