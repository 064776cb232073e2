// What an outside agent may publish and call. Each function gives the reason for a refusal, or nothing.

import { attempt } from "../common/errors.ts";
import { fromJson, isRecord } from "../common/json.ts";
import { hasRole, type Role } from "../common/roles.ts";
import { isBuiltIn } from "../common/topics.ts";
import { checkTopic, type Envelope, type Headers } from "../kernel/bus.ts";
import { specOf } from "../kernel/contract.ts";
import type { RpcRouter } from "../kernel/rpc.ts";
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
  [/^(devices|analysis)\/(actuators|record|datalogger)(\/|$)/i, null],
  [/^(building\/send\/|openadr\/event)/, "writer"],
];

/** Of the gateway's own agents. A method that is not here needs an admin. */
const METHOD_ROLES: [peer: RegExp, method: RegExp, Role][] = [
  [/./, /^(status|(.+\.)?inspect|agent\.version|health\.get_status(_json)?)$/, "reader"],
  [/^control$/, /^peerlist$/, "reader"],
  [/^platform\.(driver|actuator)$/, /^(get_.*|scrape_all|device_status|holds|schedule)$/, "reader"],
  [/^platform\.historian$/, /^(get_.*|query.*|flush|insert)$/, "reader"],
  [/^platform\.fleet$/, /^ask$/, "reader"],
  [/^platform\.(auth|health)$/, /./, "reader"],
  [/^platform\.bacnet/, /^(read_propert(y|ies)|ping_device|who_is)$/, "reader"],
  [/^platform\.agents$/, /^(move|get_state|set_state)$/, "reader"],
  [/^platform\.agents$/, /^(destination|upload|consider|receive|settle|forget)$/, "writer"],
  [/^platform\.actuator$/, /./, "writer"],
  [/^platform\.driver$/, /^(set_|revert_|clear_overrides$|heart_beat$)/, "writer"],
  [/^platform\.bacnet/, /^write_property$/, "writer"],
];

/** Of the building applications, which have whatever identity the site gives them. */
const MOVES_EQUIPMENT = /^(opt_in|opt_out|stand_down|stand_by)$/;

const needing = (needed: Role, { role }: Grant, what: string): string | undefined =>
  hasRole(role, needed) ? undefined : `${what} needs the role ${needed}, and this peer has ${role}.`;

/** The paths of the devices whose readings this gateway keeps, in lower case. */
export interface KnownDevices {
  own: Iterable<string>;
  /** Those that peers have published on. `whyNotPublish` adds to it. */
  others: Set<string>;
  /** Where it is given, a reader may not publish what would pass for the message of an agent inside. */
  agentTopics?: { imitatedBy(sender: string, message: Message): string | undefined };
}

export type Message = Pick<Envelope, "topic" | "headers" | "message">;

const MOST_OTHER_DEVICES = 100_000;
/** Others take these for a gateway's own word, which only one that forwards has reason to pass on. */
const RELAYED = /^(record\/audit\/|heartbeat\/(control$|platform\.))/i;

/** The history keeps `analysis/PATH` and `devices/PATH/all` under the same names. */
const pathIn = (topic: string): string => topic.replace(/^\w+\/|(\/all)?\/*$/g, "").toLowerCase();

export function whyNotPublish(
  grant: Grant,
  topic: string,
  headers: Headers,
  devices: () => KnownDevices,
): string | undefined {
  const [, needed] = TOPIC_ROLES.find(([pattern]) => pattern.test(topic)) ?? [];
  if (needed === null) return `Only the gateway publishes on ${topic}.`;
  if (needed) return needing(needed, grant, `Publishing on ${topic}`);
  const lacksGrant = `Publishing on ${topic} needs a grant: the role writer, or a prefix under "publish".`;
  if (RELAYED.test(topic)) return grant.publish || hasRole(grant.role, "writer") ? undefined : lacksGrant;
  const isAnalysis = topic.startsWith("analysis/");
  if (!isAnalysis && !topic.startsWith("devices/")) return undefined;
  const [path, { own, others }] = [pathIn(topic), devices()];
  // A point's name may hold slashes too.
  const isNear = (device: string): boolean => device.startsWith(path) && (device[path.length] ?? "/") === "/";
  if (headers["X-Forwarded"] && Iterator.from(own).some((device) => device === path))
    return `${topic} is of one of this gateway's own devices. The sender needs a "prefix" for its topics.`;
  if (isAnalysis && !Iterator.from(own).some(isNear) && !others.values().some(isNear)) return undefined;
  const asDevice = topic.replace(/^analysis/, "devices");
  if (!(grant.publish?.some((prefix) => asDevice.startsWith(prefix)) ?? hasRole(grant.role, "writer")))
    return lacksGrant;
  if (!isAnalysis && topic.endsWith("/all") && others.size < MOST_OTHER_DEVICES) others.add(path);
  return undefined;
}

/** All the checks of a message from a peer, whether it is published or handed to the historian. */
export function whyNotSend(
  grant: Grant,
  sender: string,
  message: Message,
  devices: () => KnownDevices,
): string | undefined {
  const { topic, headers } = message;
  // What is given to `insert` does not pass the bus's own check, and the patterns below are slow on a long topic.
  checkTopic(topic, 0);
  const reason = whyNotPublish(grant, topic, headers, devices);
  if (reason || grant.role !== "reader") return reason;
  const agent = devices().agentTopics?.imitatedBy(sender, message);
  return (
    agent &&
    `This message on ${topic} would pass for one from the agent ${agent}. That needs a grant of the role writer. ` +
      'A reader uses topics and a name of its own, and a gateway that forwards gives its destination a "prefix".'
  );
}

/** The arguments in the body of the HTTP request that `platform.fleet ask` is to relay, if it has any. */
function relayedArguments({ args, kwargs }: Call): Pick<Call, "args" | "kwargs"> {
  const request = args[1] ?? kwargs.given;
  const body = isRecord(request) ? attempt(() => fromJson(String(request.body))) : undefined;
  const given = isRecord(body) ? body : {};
  return { args: Array.isArray(given.args) ? given.args : [], kwargs: isRecord(given.kwargs) ? given.kwargs : {} };
}

export function whyNotCall(
  grant: Grant,
  caller: string,
  peer: string,
  { method, args, kwargs }: Call,
  devices: () => KnownDevices,
  services: Pick<RpcRouter, "has" | "contractOf">,
): string | undefined {
  const contract = services.contractOf(peer);
  if (contract) {
    // A service has no other methods than these and the kernel's, which only read.
    const spec = specOf(contract, method);
    const whyNot = (message: Message): string | undefined => whyNotSend(grant, caller, message, devices);
    return (
      spec &&
      (needing(spec.role, grant, `Calling ${method} of ${peer}`) ??
        spec.guard?.({ args, kwargs }, { identity: caller, role: grant.role, whyNotSend: whyNot }))
    );
  }
  if (!isBuiltIn(peer))
    return MOVES_EQUIPMENT.test(method) ? needing("writer", grant, `Calling ${method} of ${peer}`) : undefined;
  if (peer === "config.store")
    return (args[0] ?? kwargs.identity) === caller
      ? undefined
      : needing("admin", grant, "Using another identity's store");
  const whyNotInsert = (given: Pick<Call, "args" | "kwargs">): string | undefined => {
    const whyNot = ({ topic, headers, message }: Record<string, unknown>): string | undefined =>
      whyNotSend(grant, caller, { topic: String(topic), headers: isRecord(headers) ? headers : {}, message }, devices);
    return [given.args[0] ?? given.kwargs.records].flat().filter(isRecord).map(whyNot).find(Boolean);
  };
  if (peer === "platform.historian" && method === "insert") return whyNotInsert({ args, kwargs });
  // The peer chooses the visitor of a relayed request, and could name an old token that may still call `insert`.
  if (peer === "platform.fleet" && method === "ask" && grant.role === "reader")
    return whyNotInsert(relayedArguments({ method, args, kwargs }));
  const [, , needed = "admin"] =
    METHOD_ROLES.find(([peers, methods]) => peers.test(peer) && methods.test(method)) ?? [];
  return needing(needed, grant, `Calling ${method} of ${peer}`);
}
