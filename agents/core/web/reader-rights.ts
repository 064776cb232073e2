// Over HTTP a reader changes nothing. A method is closed to readers until it is listed here.
import { PlenumError } from "../../../src/common/errors.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import type { TunnelRequest } from "../../../src/vip/fleet-protocol.ts";
import type { Principal } from "./authenticator.ts";

const OF_EVERY_AGENT = /^(status|(.+\.)?inspect|agent\.version|health\.get_status(_json)?)$/;
/** The gateway cannot know what a method of a site's agent or of an outside peer does. By convention these only read. */
const GETTER = /^get_/;
const POINT_READS = ["get_point", "get_multiple_points", "scrape_all"];

/** By the identity of each of the gateway's own agents. The rules of VIP apply as well. */
const READING_METHODS: [peer: RegExp, methods: readonly string[]][] = [
  [/^control$/, ["peerlist"]],
  [/^platform\.actuator$/, [...POINT_READS, "holds", "schedule"]],
  [
    /^platform\.driver$/,
    [...POINT_READS, "device_status", "get_points_page", "get_override_devices", "get_override_patterns"],
  ],
  [
    /^platform\.historian$/,
    [
      "query",
      "query_buckets",
      "get_aggregate_topics",
      "get_metadata_history",
      "get_topic_list",
      "get_topics_by_pattern",
      "get_topics_metadata",
      "get_version",
    ],
  ],
  [/^platform\.bacnet/, ["read_property", "read_properties", "ping_device", "who_is"]],
  [/^platform\.agents$/, ["get_state"]],
  [/^platform\.auth$/, ["get_user_to_capabilities"]],
  [/^platform\.health$/, ["get_platform_health"]],
  [
    /^config\.store$/,
    ["get_config", "get_metadata", "list_configs", "manage_get", "manage_get_metadata", "manage_list_configs"],
  ],
];

/** True of every reader, except a token with no version: that keeps the rights with which it was made. */
export const isReadOnly = ({ kind, role, version }: Omit<Principal, "name">): boolean =>
  role === "reader" && (kind === "user" || version !== undefined);

function readerMayCall(visitor: Principal, peer: string, method: string): boolean {
  if (OF_EVERY_AGENT.test(method)) return true;
  if (!isBuiltIn(peer)) return GETTER.test(method);
  return (
    !isReadOnly(visitor) || READING_METHODS.some(([peers, methods]) => peers.test(peer) && methods.includes(method))
  );
}

/** It lets every other role pass. */
export function requireReaderMayCall(visitor: Principal, peer: string, method: string): void {
  if (visitor.role === "reader" && !readerMayCall(visitor, peer, method))
    throw new PlenumError("Forbidden", `Calling ${method} of ${peer} needs the role writer.`);
}

/** For Central, before it relays a request: the gateway may run an older version, which lets a reader store results. */
export function requireReaderMayRelay({ visitor, method, path }: TunnelRequest, body: object): void {
  if (method === "GET" || !isReadOnly(visitor)) return;
  const { pathname, searchParams } = new URL(`http://gateway${path}`);
  if (method !== "POST" || pathname !== "/api/v1/rpc")
    throw new PlenumError("Forbidden", `A reader changes nothing, and the ${visitor.kind} has the role reader.`);
  // As at the gateway, the body comes before the query string, and of a repeated parameter the first counts.
  const param = (name: string): string => String(Reflect.get(body, name) ?? searchParams.get(name));
  requireReaderMayCall(visitor, param("peer"), param("method"));
}
