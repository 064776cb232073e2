// The topics that belong to the gateway's own agents, so that no outside reader can publish in their name.

import { SECOND } from "../../../src/common/duration.ts";
import { deviceOf } from "../../../src/common/guide-keys.ts";
import { isRecord } from "../../../src/common/json.ts";
import { isBuiltIn } from "../../../src/common/topics.ts";
import type { Watched } from "../../../src/common/watched.ts";
import { SECTIONS } from "../../../src/drivers/list.ts";
import type { Bus, Envelope } from "../../../src/kernel/bus.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { Site } from "../../../src/site/site.ts";
import type { PeerMessage } from "../../../src/vip/policy.ts";
import { type ChildAccess, comparableIdentity } from "./admission.ts";

/** Where agents publish their results and alarms. */
const WATCHED_PREFIXES = ["analysis/", "record/", "datalogger/", "heartbeat/", "alerts/"];
/** The headers in which VOLTTRON's messages name their author. */
const AUTHOR_HEADER = /^(from|sender|agentid|requesterid)$/i;
const STATE_KEY = "agent topics";
/** Characters of topics that are remembered for one agent. */
const MOST_REMEMBERED = 50_000;
const SAVE_INTERVAL = 10 * SECOND;
/** Nothing announces an agent that is installed and not started, so the list of agents is read again this often. */
const LIST_LIFETIME = SECOND;

type Keys = Record<string, unknown>;

/** By built-in agent: the topics that it uses beside those named after it. They are its own before it first publishes. */
const BUILT_IN_TOPICS: Record<string, (keys: Keys) => string[]> = {
  afdd: (keys) => [`analysis/${deviceOf(keys)}/afdd`],
  "demand-response": ({ smap_path: path, devices }) => {
    if (typeof path !== "string") return [];
    return Array.isArray(devices) && devices.length > 1 ? devices.map((device) => `${path}/${device}`) : [path];
  },
  listener: () => ["heartbeat/listeneragent"],
  platform: () => ["datalogger/platform/status"],
  weather: () => ["weather"],
};
const WEATHER_REQUEST = "weather/request";

const withoutEndSlashes = (topic: string): string => topic.replace(/(?<!\/)\/+$/, "");

/** One spelling for all that the history takes as the same: it ignores case, and stores `devices/PATH/all` as `analysis/PATH`. */
function normalTopic(topic: string): string {
  const plain = withoutEndSlashes(topic).toLowerCase();
  const path = /^(?:analysis|devices)\/(.+)\/all$/s.exec(plain)?.[1];
  return path === undefined ? plain : `analysis/${path}`;
}

/** The names under which the history stores a message's points, given its normal topic. */
function pointTopicsOf(topic: string, message: unknown): string[] {
  const [points] = /^(analysis|datalogger)\//.test(topic) ? [message].flat() : [];
  return isRecord(points) ? Object.keys(points).map((name) => `${topic}/${name.toLowerCase()}`) : [];
}

/** A point `b/c` on the topic `a` is stored like a point `c` on `a/b`, so such a message counts as being on both. */
function topicsOf({ topic, message }: PeerMessage): Set<string> {
  const normal = normalTopic(topic);
  return new Set([normal, ...pointTopicsOf(normal, message).map((name) => name.slice(0, name.lastIndexOf("/")))]);
}

interface AgentList {
  site: Site;
  /** Monotonic. */
  readAt: number;
  /** By comparable identity: each agent of the site file, and each installed one. */
  identities: Map<string, string>;
  /** By normal topic: the agent that has it and all below it. */
  roots: Map<string, string>;
}

/** An agent keeps its topics while it is stopped and across restarts, until it is removed from the gateway. */
export class AgentTopics {
  /** By normal topic: the agent that was seen to publish on it. */
  private readonly seen = new Map<string, string>();
  /** By agent: the characters that it has in `seen`. */
  private readonly sizes = new Map<string, number>();
  private isSaved = true;
  private list: AgentList | undefined;

  constructor(
    private readonly context: ServiceContext,
    private readonly parts: { site: Watched<Site>; childAccess: ChildAccess; kernel: { bus: Bus } },
  ) {
    const { clock, state, onStop } = context;
    for (const [topic, identity] of state.get<[string, string][]>(STATE_KEY) ?? []) this.remember(topic, identity);
    this.isSaved = true;
    // A subscription would add one to the count of subscribers that each publisher is told.
    onStop(parts.kernel.bus.observe((envelope) => this.learn(envelope)));
    clock.every(SAVE_INTERVAL, () => this.save());
    onStop(() => this.save());
  }

  /** The agent other than `sender` whose message this would pass for, if there is one. */
  imitatedBy(sender: string, given: PeerMessage): string | undefined {
    const authors = Object.entries(given.headers).flatMap(([name, value]) =>
      (AUTHOR_HEADER.test(name) ? [value].flat() : []).flatMap((author) =>
        typeof author === "string" && author !== sender ? [this.agentNamed(author)] : [],
      ),
    );
    const owners = [...topicsOf(given)].map((topic) => this.ownerOf(topic));
    // The site may have listed a peer under a name that differs from an agent's only in case.
    const named = given.topic === `heartbeat/${sender}` ? undefined : this.namedIn(given.topic);
    return [...authors, named, ...owners, this.driverOf(given)].find(
      (identity) => identity !== undefined && identity !== sender,
    );
  }

  private get agents(): AgentList {
    const [site, now] = [this.parts.site.current, this.context.clock.monotonic()];
    if (this.list?.site === site && now - this.list.readAt < LIST_LIFETIME) return this.list;
    const all = [...site.agents.keys(), ...this.parts.childAccess.identities()];
    const roots = new Map(
      SECTIONS.flatMap((section) =>
        site.sections.of(section).size > 0 ? Object.entries(section.reservedTopics ?? {}) : [],
      ),
    );
    for (const [identity, agent] of site.agents) {
      const { name, file, config } = agent;
      const isProgram = "program" in agent && "exec" in agent.program;
      const isBuiltInCode =
        file === undefined && !isProgram && Object.hasOwn(BUILT_IN_TOPICS, name) && isRecord(config);
      for (const topic of isBuiltInCode ? (BUILT_IN_TOPICS[name]?.(config) ?? []) : [])
        roots.set(normalTopic(topic), identity);
    }
    const identities = new Map(all.map((identity) => [comparableIdentity(identity), identity]));
    this.list = { site, readAt: now, identities, roots };
    return this.list;
  }

  private hasAgent(identity: string): boolean {
    return this.agents.identities.has(comparableIdentity(identity));
  }

  /** The gateway's own services count too. */
  private agentNamed(name: string): string | undefined {
    const comparable = comparableIdentity(name);
    return isBuiltIn(comparable) ? comparable : this.agents.identities.get(comparable);
  }

  /** `heartbeat/IDENTITY`, `alerts/NAME/SITE_IDENTITY`, and `analysis/`, `record/` or `datalogger/` with an identity next. */
  private namedIn(topic: string): string | undefined {
    const [kind, second = "", ...rest] = topic.toLowerCase().split("/");
    const { site, identities } = this.agents;
    if (kind === "heartbeat") return this.agentNamed(second);
    if (kind !== "alerts")
      return WATCHED_PREFIXES.includes(`${kind}/`) ? identities.get(comparableIdentity(second)) : undefined;
    const [source, ownSite] = [comparableIdentity(rest[0] ?? second), comparableIdentity(`${site.name}_`)];
    return this.agentNamed(source.startsWith(ownSite) ? source.slice(ownSite.length) : source);
  }

  private ownerOf(topic: string): string | undefined {
    if (topic === WEATHER_REQUEST) return undefined;
    const seenFrom = this.seen.get(topic);
    if (seenFrom !== undefined && this.hasAgent(seenFrom)) return seenFrom;
    return this.agents.roots.entries().find(([root]) => topic === root || topic.startsWith(`${root}/`))?.[1];
  }

  /** A result `analysis/DEVICE/a` with the point `b` would be stored as the device's own point `a/b`. */
  private driverOf({ topic, message }: PeerMessage): string | undefined {
    if (!topic.startsWith("analysis/")) return undefined;
    const points = slashedPointsOf(this.agents.site);
    const isDevicePoint =
      points.size > 0 && pointTopicsOf(normalTopic(topic), message).some((name) => points.has(name));
    return isDevicePoint ? "platform.driver" : undefined;
  }

  private learn(envelope: Envelope): void {
    const { sender, topic, headers } = envelope;
    if (!WATCHED_PREFIXES.some((prefix) => topic.startsWith(prefix))) return;
    const { site, identities } = this.agents;
    // What an agent only passes on from elsewhere is not its own.
    const isRelayed = headers["X-Forwarded"] || site.agents.get(sender)?.name === "multibuilding";
    if (identities.get(comparableIdentity(sender)) !== sender || isRelayed || this.namedIn(topic) === sender) return;
    for (const own of topicsOf(envelope)) if (this.ownerOf(own) === undefined) this.remember(own, sender);
  }

  private remember(topic: string, identity: string): void {
    const size = (this.sizes.get(identity) ?? 0) + topic.length;
    if (size > MOST_REMEMBERED) return;
    this.sizes.set(identity, size);
    this.seen.set(topic, identity);
    this.isSaved = false;
  }

  private async save(): Promise<void> {
    for (const [topic, identity] of this.seen) {
      if (this.hasAgent(identity)) continue;
      this.seen.delete(topic);
      this.sizes.delete(identity);
      this.isSaved = false;
    }
    if (this.isSaved) return;
    this.isSaved = true;
    try {
      await this.context.state.save(STATE_KEY, [...this.seen]);
    } catch {
      // The topics stay protected in memory, and the next interval tries again. The store has its own alarm.
      this.isSaved = false;
    }
  }
}

const slashedPoints = new WeakMap<Site, Set<string>>();

/** The normal topics of the site's points that have a slash in their names. */
function slashedPointsOf(site: Site): Set<string> {
  const topicsAt = ([path, { points }]: [string, { points: object }]): string[] =>
    Object.keys(points).flatMap((name) => (name.includes("/") ? [`analysis/${path}/${name}`.toLowerCase()] : []));
  return slashedPoints.getOrInsertComputed(site, () => new Set(site.devices.entries().flatMap(topicsAt)));
}
