type Column = Float64Array | Int32Array | Uint8Array;

/** Arrays that one counter after another can use. New ones for each would be megabytes of garbage a counter. */
export class Buffers {
  private readonly kept = new Map<string, Column>();

  /** Filled with zeros. It is valid until that name is taken again. */
  take<Kind extends Column>(name: string, Type: new (length: number) => Kind, length: number): Kind {
    const found = this.kept.get(name);
    const column = found && found.length >= length ? found.fill(0, 0, length) : new Type(Math.ceil(1.1 * length));
    this.kept.set(name, column);
    return column.subarray(0, length) as Kind;
  }
}
