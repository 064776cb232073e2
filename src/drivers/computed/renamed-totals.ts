// Takes the integrals' totals through the history's steps of renaming, so that each total stays with its readings.
import { attempt } from "../../common/errors.ts";
import type { RenameStep } from "../../common/rename-step.ts";
import type { AgentStore } from "../../kernel/agent.ts";
import { combined, type SavedTotal, type Totals } from "./totals.ts";

/** No device's path starts with a slash. */
const KEY = "/renames";

interface Progress {
  /** The ids of the steps that the totals have been through. */
  taken: string[];
  /** By topic: the totals that it last gave up, which a correction hands back. */
  given: [topic: string, totals: SavedTotal[]][];
}

type PointName = [device: string, name: string];

/** By path, the names of the site's points that have an integral. */
type SitePoints = ReadonlyMap<string, { withIntegrals: ReadonlySet<string> }>;

/** By topic in lower case, since the history takes a change of case for the same point. */
type ByTopic = Map<string, SavedTotal[]>;

const topicKey = (point: PointName): string => point.join("/").toLowerCase();

function takeStep({ moves, isCorrection }: RenameStep, totals: ByTopic, given: ByTopic): void {
  const arriving: [to: string, totals: SavedTotal[]][] = [];
  const pairs = new Map(moves.map(([from, to]) => [from.toLowerCase(), to.toLowerCase()]));
  for (const [from, to] of pairs) {
    const own = totals.get(from);
    const leaving = isCorrection ? given.get(to) : own;
    if (!own || !leaving) continue;
    arriving.push([to, leaving]);
    if (isCorrection) {
      totals.set(from, combined(own, leaving, -1));
      given.delete(to);
    } else {
      totals.delete(from);
      given.set(from, own);
    }
  }
  // A total that is still there is the same point's, from before the key came. Another point's has been set aside.
  for (const [to, its] of arriving) totals.set(to, combined(totals.get(to) ?? its, totals.has(to) ? its : [], 1));
}

/** It changes nothing while the totals cannot be read. */
export function followRenames(
  steps: readonly RenameStep[],
  devices: SitePoints,
  state: AgentStore,
  totalsOf: (device: string) => Totals,
): void {
  const points = [...devices].flatMap(([path, { withIntegrals }]) =>
    [...withIntegrals].map((name): PointName => [path, name]),
  );
  if (points.length === 0) return;
  const progress = attempt(() => state.get<Progress>(KEY) ?? { taken: [], given: [] });
  const taken = new Set(progress?.taken);
  const fresh = steps.filter(({ id, isForwarded }) => !isForwarded && !taken.has(id));
  if (fresh.length === 0 && points.every(([path, name]) => totalsOf(path).has(name))) return;
  const paths = attempt(() => state.keys())?.filter((key) => key !== KEY);
  if (!progress || !paths || paths.some((path) => totalsOf(path).isUnreadable)) return;

  const holders = new Map<string, PointName>();
  const before: ByTopic = new Map();
  for (const path of new Set([...paths, ...devices.keys()]))
    for (const [name, its] of totalsOf(path).current()) {
      holders.set(topicKey([path, name]), [path, name]);
      before.set(topicKey([path, name]), its);
    }
  const [after, given] = [new Map(before), new Map(progress.given)];
  for (const step of fresh) takeStep(step, after, given);

  const inSite = new Map(points.map((point) => [topicKey(point), point]));
  const changed = new Set<Totals>();
  const put = ([path, name]: PointName, its: SavedTotal[] | undefined): void => {
    totalsOf(path).replace(name, its);
    changed.add(totalsOf(path));
  };
  for (const topic of new Set([...before.keys(), ...after.keys()])) {
    const [holder, slash] = [holders.get(topic), topic.lastIndexOf("/")];
    const owner = inSite.get(topic) ?? holder ?? [topic.slice(0, slash), topic.slice(slash + 1)];
    if (before.get(topic) === after.get(topic) && totalsOf(owner[0]).has(owner[1])) continue;
    if (holder) put(holder, undefined);
    if (after.has(topic)) put(owner, after.get(topic));
  }
  // Changes of one turn reach the disk together, so no step is taken twice or left out.
  for (const totals of changed) totals.save(0, true);
  if (fresh.length === 0) return;
  const record: Progress = { taken: [...taken, ...fresh.map(({ id }) => id)], given: [...given] };
  // If the disk fails, the store saves it later, and the totals report the fault.
  Promise.try(() => state.save(KEY, record)).catch(() => undefined);
}
