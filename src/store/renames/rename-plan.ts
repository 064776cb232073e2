// Decides which `renamed_from` keys are new, and what they do to the history. The same rules serve devices and points.

import { setAsideName } from "../../common/rename-step.ts";
import { plural } from "../../common/text.ts";
import type { Micros } from "../../common/time.ts";
import type { Span } from "../topic-spans.ts";
import type { KnownRename, KnownRenames } from "./rename-record.ts";

type Pair = Pick<KnownRename, "from" | "to">;

/** The site and the history, as either devices or points. A name is a path or a topic. */
export interface RenameSubjects {
  declared: readonly Pair[];
  /** A digest of where on the wire a name of the site is: empty where the driver has no addresses, undefined if the site lacks it. */
  addressOf(name: string): string | undefined;
  /** Of the readings that have this name now. With `isExact` it may take longer, and ends at the very last. */
  spanOf(name: string, isExact?: boolean): Span | undefined;
  /** For points: the name that a topic's readings have got, which may be by a rename of its device. */
  successorOf?(name: string): string | undefined;
  /** Adds a step to the history, which `spanOf` then follows. */
  move(pairs: Pair[], at: Micros, isCorrection?: boolean): void;
  warn(text: string): void;
}

/** The time of a step that takes readings from these names. */
type MomentFor = (names: string[]) => Micros;

/** Brings the history in step with the site. Returns what to remember for the next time. */
export function applyRenames(before: KnownRenames, subjects: RenameSubjects, momentFor: MomentFor): KnownRenames {
  const plan = new RenamePlan(before, subjects, momentFor);
  plan.followRevertedEdits();
  plan.handBackMistakes();
  plan.followNewKeys();
  return plan.outcome();
}

const keyOf = ({ from, to }: Pair): string => `${from}\n${to}`;

class RenamePlan {
  private known: KnownRename[];
  private readonly lastAddresses: Map<string, string>;
  /** The names that have been given back to their equipment in this edit. */
  private readonly reverted = new Set<string>();

  constructor(
    before: KnownRenames,
    private readonly subjects: RenameSubjects,
    private readonly momentFor: MomentFor,
  ) {
    this.known = before.renames;
    this.lastAddresses = new Map(before.addresses);
  }

  /** An edit that is rolled back has no key to say so. It shows in the old name being at the new name's address again. */
  followRevertedEdits(): void {
    const { addressOf } = this.subjects;
    const claims = new Map(this.newKeys().map(({ from, to }) => [from, to]));
    const back = new Map<string, string>();
    for (const { from, to, isDeclared } of this.known) {
      const address = this.lastAddresses.get(to);
      const isOthers = !isDeclared && this.lastAddresses.has(from);
      if (address === undefined || isOthers || addressOf(from) !== address || addressOf(to) === address) continue;
      // A key that gives the readings to a third name comes first.
      if ((claims.get(to) ?? from) === from) back.getOrInsert(to, from);
    }
    this.move([...back].map(([from, to]) => ({ from, to })));
    for (const name of back.values()) this.reverted.add(name);
  }

  /** A key that named the wrong device: it now names another, or another device claims the name. */
  handBackMistakes(): void {
    const { declared, addressOf, spanOf, move } = this.subjects;
    const fresh = this.newKeys();
    if (fresh.length === 0) return;
    const stillDeclared = new Set(declared.map(keyOf));
    const [claimed, claiming] = [new Set(fresh.map(({ from }) => from)), new Set(fresh.map(({ to }) => to))];
    const isMistake = (rename: KnownRename): boolean => {
      const { from, to, isDeclared } = rename;
      if (stillDeclared.has(keyOf(rename)) || addressOf(to) === undefined || claimed.has(to)) return false;
      if (this.lastAddresses.has(from) || spanOf(from)) return false;
      if (addressOf(from) !== undefined) return isDeclared && this.isNamedAnew(to, fresh);
      return claimed.has(from) || (isDeclared && claiming.has(to));
    };
    const mistakes = new Set(this.known.filter(isMistake));
    for (const { from, to, until } of [...mistakes].sort((a, b) => (a.until ?? 0) - (b.until ?? 0)))
      if (until !== undefined) move([{ from: to, to: from }], until, true);
    this.known = this.known.filter((rename) => !mistakes.has(rename));
  }

  followNewKeys(): void {
    const { addressOf, spanOf } = this.subjects;
    const earlier = new Map(this.known.map(({ from, to }) => [from, to]));
    const pairs = new Map<string, Pair>();
    const fresh = this.newKeys();
    for (const { from, to } of fresh) {
      // The key may name the start of a chain, whose readings have a later name by now.
      const later = earlier.get(from) ?? this.subjects.successorOf?.(from);
      const isUnused = !this.lastAddresses.has(from) && addressOf(from) === undefined && !spanOf(from);
      const source = later !== undefined && isUnused && addressOf(later) === undefined ? later : from;
      // An exchange that this history has not seen may be long done, as when a gateway is replaced.
      if (addressOf(source) === undefined || spanOf(source)) pairs.getOrInsert(source, { from: source, to });
    }
    const [empty, ...more] = [...pairs.values()].filter(({ from }) => !spanOf(from));
    if (empty)
      this.subjects.warn(
        `${empty.to} is renamed from ${empty.from}, of which the history has no readings${more.length > 0 ? `, nor of ${plural(more.length, "other old name")}` : ""}. Check the spelling.`,
      );
    this.move([...pairs.values()]);
    // Those that had nothing to move must not count as new once there are readings.
    const known = new Set(this.known.map(keyOf));
    for (const { from, to } of fresh)
      if (!known.has(keyOf({ from, to }))) this.known.push({ from, to, isDeclared: true });
  }

  outcome(): KnownRenames {
    const { declared, addressOf } = this.subjects;
    const keys = new Set(declared.map(keyOf));
    const names = new Set(this.known.flatMap(({ from, to }) => [from, to]));
    return {
      renames: this.known.map((rename) => ({ ...rename, isDeclared: keys.has(keyOf(rename)) })),
      addresses: [...names].flatMap((name) => {
        const address = addressOf(name);
        return address === undefined ? [] : [[name, address]];
      }),
    };
  }

  /**
   * An old name that comes back may be the wrongly named meter's, or be reused. It is the former if `to` has stayed at its
   * address, and now claims readings that were taken beside those which it has.
   */
  private isNamedAnew(to: string, fresh: readonly Pair[]): boolean {
    const { addressOf, spanOf } = this.subjects;
    if (addressOf(to) !== this.lastAddresses.get(to)) return false;
    const isBeside = (from: string): boolean => (spanOf(from, true)?.last ?? -1) >= (spanOf(to)?.first ?? Infinity);
    return fresh.some((pair) => pair.to === to && isBeside(pair.from));
  }

  private newKeys(): Pair[] {
    const { declared, addressOf } = this.subjects;
    const known = new Map(this.known.map((rename) => [keyOf(rename), rename]));
    return declared.filter(({ from, to }) => {
      const rename = known.get(keyOf({ from, to }));
      if (!rename) return true;
      if (this.reverted.has(to) || addressOf(from) === undefined) return false;
      // Names that are shifted once more have the same keys. It shows in the old name's address having passed on.
      const [address, last] = [addressOf(to), this.lastAddresses];
      if (rename.isDeclared) return address !== last.get(to) && address === last.get(from);
      // The keys of an exchange have come back. It is a second exchange, unless the addresses show that nothing has moved.
      return address === "" || address !== last.get(to);
    });
  }

  /** Takes the readings of each `from` to its `to`, except where that would mix two points. */
  private move(wanted: Pair[]): void {
    if (wanted.length === 0) return;
    const leaving = new Set(wanted.map(({ from }) => from));
    const at = this.momentFor([...leaving]);
    const pairs = [...Map.groupBy(wanted, ({ to }) => to)].flatMap(([to, its]) => this.pairsInto(to, its, leaving, at));
    this.subjects.move(pairs, at);
    const newNames = new Map(pairs.map(({ from, to }) => [from, to]));
    const followed = this.known.map((rename) => ({ ...rename, to: newNames.get(rename.to) ?? rename.to }));
    const all = [...followed, ...pairs.map((pair) => ({ ...pair, isDeclared: true }))];
    this.known = [
      ...new Map(all.filter(({ from, to }) => from !== to).map((rename) => [keyOf(rename), rename])).values(),
    ];
  }

  /** One point's readings under its several names follow each other. Names that were in use side by side are other points'. */
  private pairsInto(
    to: string,
    wanted: Pair[],
    leaving: ReadonlySet<string>,
    at: Micros,
  ): Omit<KnownRename, "isDeclared">[] {
    const { spanOf, addressOf, warn } = this.subjects;
    const own = leaving.has(to) ? undefined : spanOf(to);
    const isExact = own !== undefined || wanted.length > 1;
    const sources = wanted.map(({ from }) => ({ from, span: spanOf(from, isExact) }));
    const pairs: Omit<KnownRename, "isDeclared">[] = [];
    let [start, end] = [Infinity, -Infinity];
    for (const { from, span } of sources.sort((a, b) => (b.span?.last ?? 0) - (a.span?.last ?? 0))) {
      if (span && span.last >= start) {
        warn(`${from} is not joined to ${to}: it was read at the same time as another of that name's earlier names.`);
        continue;
      }
      pairs.push({ from, to, ...(span && { until: Math.min(at, span.last + 1) }) });
      if (span) [start, end] = [span.first, Math.max(end, span.last)];
    }
    if (!own || own.first > end) return pairs;
    const aside = setAsideName(to, at, (name) => addressOf(name) !== undefined || spanOf(name) !== undefined);
    warn(`${to} already had readings from before ${pairs[0]?.from} gave up its name. They are now under "${aside}".`);
    return [...pairs, { from: to, to: aside }];
  }
}
