/** A function that calls `open` once, when it is first needed. */
export function lazily<Result>(open: () => Result): () => Result {
  let result: Result | undefined;
  return () => {
    result ??= open();
    return result;
  };
}
