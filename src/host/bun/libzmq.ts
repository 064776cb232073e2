// The zeromq package's JavaScript API aborts Bun, and its addon exports all of libzmq's C API.
import type { Pointer } from "../types/ffi.ts";
import type { Host } from "../types/host.ts";
import { openLibrary } from "./ffi.ts";
import { libraryPath } from "./libzmq-path.ts";

const RTLD_LAZY = 1;

export const openLibzmq: Host["openLibzmq"] = (symbols) => openLibrary(libraryPath(), symbols);

/** Bun has an allocator of its own, so the ordinary heap is libzmq's. */
export const openLibzmqHeap: Host["openLibzmqHeap"] = (symbols) => openLibrary("libc.so.6", symbols);

export const addressOfFree: Host["addressOfFree"] = () => {
  const { dlopen, dlsym } = openLibzmqHeap({
    dlopen: { args: ["ptr", "i32"], returns: "ptr" },
    dlsym: { args: ["ptr", "ptr"], returns: "ptr" },
  } as const);
  return dlsym(dlopen(Buffer.from("libc.so.6\0"), RTLD_LAZY), Buffer.from("free\0")) as Pointer;
};
