// Marks the turns of the gateway's own agents, so that a long one is not held against an agent of the site's.

/** Places in `builtInTurns`: how many turns are under way, and how many have begun. */
export const [TURNS_OPEN, TURNS_BEGUN] = [0, 1];

/** Shared, so that the thread that watches the event loop can read it. */
export const builtInTurns: Int32Array = new Int32Array(new SharedArrayBuffer(8));

export function runBuiltInTurn(task: () => unknown): unknown {
  Atomics.add(builtInTurns, TURNS_BEGUN, 1);
  Atomics.add(builtInTurns, TURNS_OPEN, 1);
  try {
    return task();
  } finally {
    Atomics.sub(builtInTurns, TURNS_OPEN, 1);
  }
}
