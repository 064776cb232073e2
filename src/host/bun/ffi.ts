import { dlopen, type FFIFunction, ptr, read } from "bun:ffi";
import type { Pointer } from "../types/ffi.ts";
import type { Host } from "../types/host.ts";

/** Bun runs only on machines of 64 bits. A "fast" result is a number where that holds it. */
const BUN_TYPES: Record<string, string> = { long: "i64_fast", size: "u64_fast" };

const typeOf = (name: string): string => BUN_TYPES[name] ?? name;

export const openLibrary: Host["openLibrary"] = (name, symbols) => {
  const entries = Object.entries(symbols).map(([symbol, { args, returns }]) => [
    symbol,
    { args: args.map(typeOf), returns: typeOf(returns) },
  ]);
  return dlopen(name, Object.fromEntries(entries) as Record<string, FFIFunction>).symbols as never;
};

// Opened beforehand, since opening a library could change the number.
const { __errno_location } = dlopen("libc.so.6", { __errno_location: { args: [], returns: "ptr" } }).symbols;

export const errno: Host["errno"] = () => {
  const location = __errno_location();
  return location ? read.i32(location) : 0;
};

export const addressOf: Host["addressOf"] = (bytes) => ptr(bytes) as number as Pointer;

export const pointerAfter: Host["pointerAfter"] = (pointer, bytes) => (Number(pointer) + bytes) as Pointer;
