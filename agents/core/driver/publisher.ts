import { UniqueTimestamps } from "../../../src/common/stamper.ts";
import { mergeTags, type Tags } from "../../../src/common/tags.ts";
import { formatVolttronTime, type Micros } from "../../../src/common/time.ts";
import type { Value } from "../../../src/drivers/device.ts";
import type { PointFacts } from "../../../src/drivers/settings.ts";
import type { AgentBus } from "../../../src/kernel/agent.ts";
import type { Publishing } from "../../../src/site/site.ts";

type Meta = Readonly<Record<string, unknown>>;

/** By the points' facts, then by their device's tags or `UNTAGGED`, then by time zone. */
const knownMeta = new WeakMap<object, WeakMap<object, Map<string, Record<string, Meta>>>>();
const UNTAGGED = {};

function metaOf(facts: ReadonlyMap<string, PointFacts>, tz: string, ofDevice: Tags | undefined): Record<string, Meta> {
  const ofKinds = new Map<PointFacts, Meta>();
  const entryOf = ([name, point]: [string, PointFacts]): [string, Meta] => [
    name,
    ofKinds.getOrInsertComputed(point, ({ units, type, states, counter, tags }) => ({
      units,
      type,
      tz,
      ...(states && { states }),
      ...(counter && { counter }),
      ...((tags ?? ofDevice) && { tags: mergeTags(ofDevice, tags) }),
    })),
  ];
  return knownMeta
    .getOrInsert(facts, new WeakMap())
    .getOrInsert(ofDevice ?? UNTAGGED, new Map())
    .getOrInsertComputed(tz, () => Object.fromEntries([...facts].map(entryOf)));
}

/** Puts one device's polls on the bus, as VOLTTRON's driver does. */
export class Publisher {
  private meta: Readonly<Record<string, Meta>>;
  private readonly reversedPath: string;
  private readonly stamper: UniqueTimestamps;
  /** A device that leaves points out mostly leaves the same ones out, and the historian knows metadata that it has seen. */
  private latestPart: { names: readonly string[]; meta: Record<string, Meta | undefined> } | undefined;

  constructor(
    private readonly bus: AgentBus,
    private readonly path: string,
    private readonly publishing: Publishing,
    private facts: ReadonlyMap<string, PointFacts>,
    private readonly timezone: string,
    tags?: Tags,
    stampedAfter?: Micros,
  ) {
    this.stamper = new UniqueTimestamps(stampedAfter);
    this.meta = metaOf(facts, timezone, tags);
    this.reversedPath = path.split("/").reverse().join("/");
  }

  retag(facts: ReadonlyMap<string, PointFacts>, tags: Tags | undefined): void {
    this.facts = facts;
    this.meta = metaOf(facts, this.timezone, tags);
    this.latestPart = undefined;
  }

  /** `readAt` and `slot` are milliseconds since 1970. */
  publish(values: Record<string, Value>, readAt: number, slot: number): void {
    const { bus, path, publishing, reversedPath } = this;
    const names = Object.keys(values);
    if (names.length === 0) return;
    const stamp = formatVolttronTime(this.stamper.next(readAt));
    const headers = { Date: stamp, TimeStamp: stamp, SynchronizedTimeStamp: formatVolttronTime(slot * 1000) };
    const meta = names.length === this.facts.size ? this.meta : this.metaFor(names);
    for (const name of publishing.depthFirst || publishing.breadthFirst ? names : []) {
      const message = [values[name], meta[name]];
      if (publishing.depthFirst) bus.publish(`devices/${path}/${name}`, message, headers);
      if (publishing.breadthFirst) bus.publish(`devices/${name}/${reversedPath}`, message, headers);
    }
    if (!publishing.omitsDepthFirstAll) bus.publish(`devices/${path}/all`, [values, meta], headers);
    if (publishing.breadthFirstAll) bus.publish(`devices/all/${reversedPath}`, [values, meta], headers);
  }

  private metaFor(names: readonly string[]): Readonly<Record<string, Meta | undefined>> {
    const latest = this.latestPart;
    if (latest?.names.length === names.length && names.every((name, at) => latest.names[at] === name))
      return latest.meta;
    this.latestPart = { names, meta: Object.fromEntries(names.map((name) => [name, this.meta[name]])) };
    return this.latestPart.meta;
  }
}
