import { attempt, PlenumError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import { noteGarbage } from "../common/memory-events.ts";
import { TopicCache } from "../common/topic-cache.ts";
import { CONTAINER_BYTES, ITEM_BYTES, sizeOf } from "../common/value-size.ts";
import type { Cancel } from "./clock.ts";

export type Headers = Readonly<Record<string, unknown>>;

/** A published message. It is shared by all who receive it, and deeply frozen. */
export interface Envelope<Message = unknown> {
  readonly topic: string;
  readonly headers: Headers;
  readonly message: Message;
  /** The publisher's identity, set by the kernel. */
  readonly sender: string;
}

/** Must only queue the envelope: it runs inside the publisher's call. `bytes` is the memory that it keeps in use. */
export type Deliver = (envelope: Envelope, bytes: number) => void;

export const LONGEST_TOPIC = 1024;

/** Objects that came frozen, and have been counted. A driver sends the same metadata with every poll. */
const counted = new WeakSet<object>();

/** Returns the bytes that the value adds to what earlier messages hold. */
function freezeDeeply(value: unknown): number {
  if (typeof value === "string") return ITEM_BYTES + value.length;
  if (typeof value !== "object" || value === null) return ITEM_BYTES;
  if (ArrayBuffer.isView(value)) return sizeOf(value);
  if (Object.isFrozen(value)) {
    if (counted.has(value)) return ITEM_BYTES;
    counted.add(value);
    // It may contain itself, which overflows the stack.
    return attempt(() => sizeOf(value)) ?? ITEM_BYTES;
  }
  Object.freeze(value);
  let size = CONTAINER_BYTES;
  if (Array.isArray(value)) for (const item of value) size += freezeDeeply(item);
  else for (const key in value) size += key.length + freezeDeeply((value as Record<string, unknown>)[key]);
  return size;
}

export function checkTopic(topic: string, shortest: number): void {
  if (typeof topic === "string" && topic.length >= shortest && topic.length <= LONGEST_TOPIC) return;
  throw new PlenumError("BadTopic", `A topic is text of ${shortest} to ${LONGEST_TOPIC} characters.`);
}

/** Matches topics to subscribed prefixes. A new topic costs one lookup for each length that a prefix has. */
export class Bus {
  /** By the prefix's length, and then by prefix. */
  private readonly subscribers = new Map<number, Map<string, Set<Deliver>>>();
  /** Ascending. Undefined after a change. */
  private lengths: number[] | undefined;
  /** By topic, since most come again and again. */
  private readonly matches: TopicCache<Deliver[]> | undefined;
  private readonly watchers = new Set<(prefix: string) => void>();
  private observers: Deliver[] = [];

  constructor({ hasCache = true } = {}) {
    const bytesOf = (matches: Deliver[]): number => CONTAINER_BYTES + 8 * matches.length;
    this.matches = hasCache ? new TopicCache((topic) => this.match(topic), bytesOf) : undefined;
  }

  subscribe(prefix: string, deliver: Deliver): Cancel {
    checkTopic(prefix, 0);
    const ofLength = this.subscribers.getOrInsertComputed(prefix.length, () => new Map());
    const subscribers = ofLength.getOrInsertComputed(prefix, () => new Set()).add(deliver);
    this.noteChange(prefix);
    return () => {
      if (!subscribers.delete(deliver)) return;
      if (subscribers.size === 0) ofLength.delete(prefix);
      if (ofLength.size === 0) this.subscribers.delete(prefix.length);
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
    return this.sortedLengths()
      .flatMap((length) => [...(this.subscribers.get(length)?.keys() ?? [])])
      .filter((prefix) => prefix.startsWith(start));
  }

  /** Returns how many subscriptions matched. */
  publish(envelope: Envelope): number {
    const { topic } = envelope;
    checkTopic(topic, 1);
    if (!isRecord(envelope.headers)) throw new PlenumError("BadHeaders", "Headers are an object of names and values.");
    const bytes = CONTAINER_BYTES + topic.length + freezeDeeply(envelope.headers) + freezeDeeply(envelope.message);
    Object.freeze(envelope);
    noteGarbage(bytes);
    const matches = this.matches?.get(topic) ?? this.match(topic);
    for (const observer of this.observers) observer(envelope, bytes);
    for (const deliver of matches) deliver(envelope, bytes);
    return matches.length;
  }

  private sortedLengths(): number[] {
    this.lengths ??= [...this.subscribers.keys()].sort((a, b) => a - b);
    return this.lengths;
  }

  private match(topic: string): Deliver[] {
    const matches: Deliver[] = [];
    for (const length of this.sortedLengths()) {
      if (length > topic.length) break;
      for (const deliver of this.subscribers.get(length)?.get(topic.slice(0, length)) ?? []) matches.push(deliver);
    }
    return matches;
  }

  private noteChange(prefix: string): void {
    this.lengths = undefined;
    this.matches?.clear();
    for (const watcher of this.watchers) watcher(prefix);
  }
}
