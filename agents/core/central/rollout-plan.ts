// What a rollout does next. It decides, and does nothing.

export interface RolloutTarget {
  name: string;
  /** The gateway's key, so that a later gateway of the same name is not taken for it. */
  key: string;
  state: "waiting" | "checked" | "applying" | "done" | "failed" | "skipped";
  detail: string;
  /** While applying: by when it must have been heard from, in milliseconds since 1970. */
  deadline?: number | undefined;
}

export interface Rollout {
  id: string;
  label: string;
  kind: "config" | "package";
  by: string;
  time: number;
  digest: string;
  watch_ms: number;
  state: "running" | "done" | "failed" | "cancelled";
  targets: RolloutTarget[];
}

const LARGEST_WAVE = 50;

/**
 * All who can be reached are checked. Then one is changed, and after it waves of twice as many as are done, each when the
 * last has ended. `isReady`: online, and with no earlier rollout to catch up on.
 */
export function nextSteps(
  { state, targets }: Rollout,
  isReady: (target: RolloutTarget) => boolean,
): { check: RolloutTarget[]; apply: RolloutTarget[] } {
  const all = Object.groupBy(targets, (target) => target.state);
  if (state !== "running" || all.failed) return { check: [], apply: [] };
  const check = all.waiting?.filter(isReady).slice(0, LARGEST_WAVE) ?? [];
  const wave =
    all.applying || (check.length > 0 && !all.done) ? 0 : Math.min(LARGEST_WAVE, 2 * (all.done?.length ?? 0) || 1);
  return { check, apply: all.checked?.filter(isReady).slice(0, wave) ?? [] };
}

export const isOpen = ({ state }: RolloutTarget): boolean =>
  state === "waiting" || state === "checked" || state === "applying";
