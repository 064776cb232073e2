/** Runs asynchronous work one piece at a time, in order of arrival. A piece that fails does not stop the next. */
export class SerialQueue {
  private last: Promise<unknown> = Promise.resolve();

  run<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const result = this.last.then(work);
    // A result may be large, and is not kept until the next piece.
    const forget = (): undefined => undefined;
    this.last = result.then(forget, forget);
    return result;
  }
}
