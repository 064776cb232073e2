import type { NativeLibrary, NativeSymbols, Pointer } from "../types/ffi.ts";
import type { Host } from "../types/host.ts";
import { koffi, systemLibrary } from "./koffi.ts";

const C_TYPES = { i32: "int", u32: "uint", long: "long", size: "size_t", ptr: "void *", cstring: "str", void: "void" };

/** `bind` makes one function, from its name and its types in C. */
export function bindAll<Symbols extends NativeSymbols>(
  symbols: Symbols,
  bind: (name: string, result: string, args: string[]) => unknown,
): NativeLibrary<Symbols> {
  const entries = Object.entries(symbols).map(([name, { args, returns }]) => [
    name,
    bind(
      name,
      C_TYPES[returns],
      args.map((type) => C_TYPES[type]),
    ),
  ]);
  return Object.fromEntries(entries);
}

export const openLibrary: Host["openLibrary"] = (name, symbols) => {
  const library = systemLibrary(name);
  return bindAll(symbols, (symbol, result, args) => library.func(symbol, result, args));
};

export const errno: Host["errno"] = () => koffi().errno();

export const addressOf: Host["addressOf"] = (bytes) => koffi().address(bytes) as Pointer;

export const pointerAfter: Host["pointerAfter"] = (pointer, bytes) => (BigInt(pointer) + BigInt(bytes)) as Pointer;
