import { PlenumError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import type { Cancel } from "./clock.ts";

export type Headers = Readonly<Record<string, unknown>>;

/** A published message. It is shared by all who receive it, and frozen to its depths. */
export interface Envelope<Message = unknown> {
  readonly topic: string;
  readonly headers: Headers;
  readonly message: Message;
  /** The publisher's identity, set by the kernel. */
  readonly sender: string;
}

/** Must only queue the envelope: it runs inside the publisher's call. */
export type Deliver = (envelope: Envelope) => void;

export const LONGEST_TOPIC = 1024;
const MOST_REMEMBERED = 16_384;

interface PrefixNode {
  subscribers: Set<Deliver> | undefined;
  children: Map<number, PrefixNode>;
}

const emptyNode = (): PrefixNode => ({ subscribers: undefined, children: new Map() });

function freezeDeeply(value: unknown): void {
  if (typeof value !== "object" || value === null || Object.isFrozen(value) || ArrayBuffer.isView(value)) return;
  Object.freeze(value);
  for (const item of Object.values(value)) if (typeof item === "object") freezeDeeply(item);
}

export function checkTopic(topic: string, shortest: number): void {
  if (typeof topic === "string" && topic.length >= shortest && topic.length <= LONGEST_TOPIC) return;
  throw new PlenumError("BadTopic", `A topic is text of ${shortest} to ${LONGEST_TOPIC} characters.`);
}

/** Matches topics to subscribed prefixes with a tree of characters, so that a publish costs the topic's length. */
export class Bus {
  private readonly root = emptyNode();
  /** By topic, since most come again and again. */
  private readonly matches = new Map<string, Deliver[]>();
  private readonly watchers = new Set<(prefix: string) => void>();
  private observers: Deliver[] = [];

  subscribe(prefix: string, deliver: Deliver): Cancel {
    checkTopic(prefix, 0);
    let node = this.root;
    for (let i = 0; i < prefix.length; i++) {
      const child = node.children.get(prefix.charCodeAt(i)) ?? emptyNode();
      node.children.set(prefix.charCodeAt(i), child);
      node = child;
    }
    node.subscribers = (node.subscribers ?? new Set()).add(deliver);
    this.noteChange(prefix);
    return () => {
      if (!node.subscribers?.delete(deliver)) return;
      this.prune(this.root, prefix, 0);
      this.noteChange(prefix);
    };
  }

  /** Tells of each prefix that gains or loses a subscriber. Like `Deliver`, it must only queue its work. */
  watch(watcher: (prefix: string) => void): Cancel {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  /** Shows `observer` every message, without counting it as a subscriber. It runs inside the publisher's call. */
  observe(observer: Deliver): Cancel {
    this.observers = [...this.observers, observer];
    return () => {
      this.observers = this.observers.filter((known) => known !== observer);
    };
  }

  /** The prefixes that have a subscriber, and start with `start`. */
  prefixes(start: string): string[] {
    let top: PrefixNode | undefined = this.root;
    for (let i = 0; i < start.length; i++) top = top?.children.get(start.charCodeAt(i));
    const branches: [string, PrefixNode][] = top ? [[start, top]] : [];
    for (const [prefix, { children }] of branches)
      for (const [code, child] of children) branches.push([prefix + String.fromCharCode(code), child]);
    return branches.flatMap(([prefix, { subscribers }]) => (subscribers?.size ? [prefix] : []));
  }

  /** Returns how many subscriptions matched. */
  publish(envelope: Envelope): number {
    const { topic } = envelope;
    checkTopic(topic, 1);
    if (!isRecord(envelope.headers)) throw new PlenumError("BadHeaders", "Headers are an object of names and values.");
    freezeDeeply(envelope.headers);
    freezeDeeply(envelope.message);
    Object.freeze(envelope);
    const matches = this.matches.get(topic) ?? this.match(topic);
    for (const observer of this.observers) observer(envelope);
    for (const deliver of matches) deliver(envelope);
    return matches.length;
  }

  private match(topic: string): Deliver[] {
    const matches: Deliver[] = [];
    let node: PrefixNode | undefined = this.root;
    for (let i = 0; node; i++) {
      for (const deliver of node.subscribers ?? []) matches.push(deliver);
      node = i < topic.length ? node.children.get(topic.charCodeAt(i)) : undefined;
    }
    if (this.matches.size >= MOST_REMEMBERED) this.matches.clear();
    this.matches.set(topic, matches);
    return matches;
  }

  private noteChange(prefix: string): void {
    this.matches.clear();
    for (const watcher of this.watchers) watcher(prefix);
  }

  /** Removes the unused end of a prefix's branch. Returns whether `node` itself is unused. */
  private prune(node: PrefixNode, prefix: string, depth: number): boolean {
    const child = node.children.get(prefix.charCodeAt(depth));
    if (child && this.prune(child, prefix, depth + 1)) node.children.delete(prefix.charCodeAt(depth));
    return node.children.size === 0 && !node.subscribers?.size;
  }
}
