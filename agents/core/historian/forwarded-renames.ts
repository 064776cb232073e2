// Renames from a gateway that forwards to this one. Its readings arrive as it stored them, so they are joined here as there.

import { PlenumError } from "../../../src/common/errors.ts";
import { type RenameStep, setAsideName } from "../../../src/common/rename-step.ts";
import { MOST_RENAMED } from "../../../src/config/limits.ts";
import type { Site } from "../../../src/site/site.ts";
import { pointAt } from "../../../src/site/tagged-points.ts";
import type { History } from "../../../src/store/history.ts";
import { RenamedHistory } from "./rename-subjects.ts";

/** Topics, of all gateways together. */
const MOST_FORWARDED = 2.5 * MOST_RENAMED;

/** Sets aside what the new names have here from other points, which the sender's history may be too short to know of. */
function movesSettingAside({ at, moves }: RenameStep, history: History, site: Site): RenameStep["moves"] {
  const { spanOf } = new RenamedHistory(history, site, () => undefined).asPoints();
  const leaving = new Set(moves.map(([from]) => from));
  return moves.flatMap(([from, to]): RenameStep["moves"] => {
    const first = leaving.has(to) ? undefined : spanOf(to)?.first;
    if (first === undefined || first >= at || first > (spanOf(from, true)?.last ?? -Infinity)) return [];
    leaving.add(to);
    return [[to, setAsideName(to, at, (name) => spanOf(name) !== undefined)]];
  });
}

/** One that the history already has is left out. */
export function takeForwardedRename(step: RenameStep, history: History, site: Site): void {
  const record = history.guarded(() => history.renameRecord);
  if (record.steps.some(({ id }) => id === step.id)) return;
  const own = step.moves.flat().find((topic) => /^record\//i.test(topic) || pointAt(site.devices, topic));
  if (own) throw new PlenumError("Forbidden", `${own} is not a topic that another gateway may rename.`);
  const count = record.steps.reduce((sum, { moves, isForwarded }) => sum + (isForwarded ? moves.length || 1 : 0), 0);
  if (count + (step.moves.length || 1) > MOST_FORWARDED)
    throw new PlenumError("TooLarge", `A history takes ${MOST_FORWARDED} renamed topics from other gateways at most.`);
  const moves = [...new Map([...step.moves, ...history.guarded(() => movesSettingAside(step, history, site))])];
  history.saveRenames({ ...record, steps: [...record.steps, { ...step, moves, isForwarded: true }] });
}
