// The gateways of the fleet, and what is known of each.

import { MINUTE } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import type { State } from "../../../src/store/state.ts";
import type { GatewayMethod, GatewayMethods, Summary } from "../../../src/vip/fleet-protocol.ts";
import { MOST_GATEWAYS } from "./config.ts";

const OWNER = "central/gateways";
/** A heartbeat alone is worth a write only this often. */
const SAVE_CONTACT_EVERY = 10 * MINUTE;

/** A connection to one gateway, whichever end dialled. */
export interface GatewayConnection {
  /** The answer comes from another machine, so the caller checks it. */
  ask<Name extends GatewayMethod>(method: Name, ...given: Parameters<GatewayMethods[Name]>): Promise<unknown>;
  close(): void;
}

export interface GatewayRecord {
  /** Central gave it, and nothing that a gateway says changes it. */
  name: string;
  key: string;
  labels: string[];
  /** Of one that Central dials. It may hold a secret key. */
  url?: string;
  /** Milliseconds since 1970, by Central's clock. */
  last_contact: number | null;
  summary: Summary | null;
}

export interface ManagedGateway extends GatewayRecord {
  line?: GatewayConnection | undefined;
  /** What Central itself has to say of it. */
  note?: string | undefined;
  savedAt: number;
}

export interface GatewayRow extends Omit<GatewayRecord, "url"> {
  state: "offline" | "failing" | "ok";
  dialled: boolean;
  note: string | null;
}

export interface FleetPage {
  /** Of the whole fleet. */
  counts: Record<GatewayRow["state"], number>;
  labels: string[];
  /** That match. */
  total: number;
  gateways: GatewayRow[];
}

const WORST_FIRST = ["offline", "failing", "ok"];

export function rowOf({ name, key, labels, url, last_contact, summary, line, note }: ManagedGateway): GatewayRow {
  const isFailing = note || !summary || summary.alarms.count + summary.failing.count > 0;
  return {
    name,
    key,
    labels,
    last_contact,
    summary,
    state: line ? (isFailing ? "failing" : "ok") : "offline",
    dialled: url !== undefined,
    note: note ?? null,
  };
}

export class ManagedGateways {
  readonly byName = new Map<string, ManagedGateway>();
  readonly byKey = new Map<string, ManagedGateway>();
  private readonly unsaved = new Set<ManagedGateway>();

  constructor(
    private readonly state: State,
    private readonly now: () => number,
  ) {
    for (const [, kept] of state.entries(OWNER) as [string, GatewayRecord][])
      this.index({ ...kept, savedAt: kept.last_contact ?? 0 });
  }

  named(name: string): ManagedGateway {
    const member = this.byName.get(name);
    if (!member) throw new PlenumError("UnknownGateway", `The fleet has no gateway "${name}".`);
    return member;
  }

  /** The name is made plain enough for a URL and a file, and gets a number if it is taken. */
  add(
    wish: string,
    keys: Pick<GatewayRecord, "key" | "labels" | "url">,
    alsoSave = (): void => undefined,
  ): ManagedGateway {
    if (this.byName.size >= MOST_GATEWAYS)
      throw new PlenumError("TooLarge", `A Central has ${MOST_GATEWAYS} gateways at most.`);
    const plain =
      wish
        .replace(/[^\p{L}\p{N}_.-]+/gu, "-")
        .replace(/^[.-]+|[.-]+$/g, "")
        .slice(0, 60)
        .toWellFormed() || "gateway";
    const taken = new Set(this.byName.keys().map((known) => known.toLowerCase()));
    let name = plain;
    for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${plain}-${count}`;
    const member = { name, ...keys, last_contact: null, summary: null, savedAt: 0 };
    alsoSave();
    this.save(member);
    return this.index(member);
  }

  remove(member: ManagedGateway): void {
    this.state.remove(OWNER, member.key);
    this.byName.delete(member.name);
    this.byKey.delete(member.key);
    member.line?.close();
  }

  heardFrom(member: ManagedGateway, summary?: Summary): void {
    const isNews = summary !== undefined && JSON.stringify(summary) !== JSON.stringify(member.summary);
    member.last_contact = this.now();
    member.summary = summary ?? member.summary;
    if (isNews || Math.abs(member.last_contact - member.savedAt) > SAVE_CONTACT_EVERY) this.unsaved.add(member);
  }

  lost(member: ManagedGateway, line: GatewayConnection): void {
    if (member.line !== line) return;
    member.line = undefined;
    this.unsaved.add(member);
  }

  save(member: ManagedGateway): void {
    const { line: _line, note: _note, savedAt: _savedAt, ...kept } = member;
    this.state.put(OWNER, member.key, kept);
    member.savedAt = member.last_contact ?? 0;
  }

  saveNews(): void {
    const news = [...this.unsaved].filter((member) => this.byKey.get(member.key) === member);
    for (const member of news) this.save(member);
    this.unsaved.clear();
  }

  /** Each word of `search` must be in a gateway's name, labels, version or state. */
  page({
    search,
    label,
    offset,
    limit,
  }: {
    search: string;
    label?: string | undefined;
    offset: number;
    limit: number;
  }): FleetPage {
    const all = [...this.byName.values()].map(rowOf);
    const words = search.toLowerCase().split(/\s+/).filter(Boolean);
    const matching = all.filter(({ name, labels, summary, state }) => {
      const text = `${name} ${labels.join(" ")} ${summary?.version ?? ""} ${state}`.toLowerCase();
      return (label === undefined || labels.includes(label)) && words.every((word) => text.includes(word));
    });
    const troubleOf = ({ summary }: GatewayRow): number => summary?.alarms.count ?? 0;
    matching.sort(
      (a, b) =>
        WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state) ||
        troubleOf(b) - troubleOf(a) ||
        (a.name < b.name ? -1 : 1),
    );
    const counts = { offline: 0, failing: 0, ok: 0 };
    for (const { state } of all) counts[state]++;
    return {
      counts,
      labels: [...new Set(all.flatMap((row) => row.labels))].sort(),
      total: matching.length,
      gateways: matching.slice(offset, offset + limit),
    };
  }

  private index(member: ManagedGateway): ManagedGateway {
    this.byName.set(member.name, member);
    this.byKey.set(member.key, member);
    return member;
  }
}
