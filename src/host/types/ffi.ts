// Calls into C libraries, on machines of 32 and of 64 bits.

/** An address in native memory. One host keeps it as a number, and the other as a bigint. */
export type Pointer = (number | bigint) & { readonly isPointer: true };

/** "long" and "size" are C's `long` and `size_t`, which are as wide as a pointer. */
export type NativeType = "i32" | "u32" | "long" | "size" | "ptr";

export type NativeSymbols = Record<
  string,
  { readonly args: readonly NativeType[]; readonly returns: NativeType | "cstring" | "void" }
>;

type Arguments<Types> = {
  [At in keyof Types]: Types[At] extends "ptr" ? Pointer | ArrayBufferView | null : number;
};

interface Results {
  i32: number;
  u32: number;
  long: number;
  size: number;
  ptr: Pointer | null;
  cstring: { toString(): string } | null;
  void: undefined;
}

export type NativeLibrary<Symbols extends NativeSymbols> = {
  [Name in keyof Symbols]: (
    ...args: Extract<Arguments<Symbols[Name]["args"]>, readonly unknown[]>
  ) => Results[Symbols[Name]["returns"]];
};
