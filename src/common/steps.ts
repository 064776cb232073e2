// Long work, written as a generator that yields wherever it may be paused.

export type Steps<Result = void> = Generator<void, Result, void>;

/** For short work, and for commands that have nothing else to do. */
export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** As `flatMap`, with a pause after each item. */
export function* flatMapInSteps<Item, Result>(
  items: Iterable<Item>,
  resultsOf: (item: Item) => readonly Result[],
): Steps<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    for (const result of resultsOf(item)) results.push(result);
    yield;
  }
  return results;
}
