// The system's libzmq. Node's buffers and SQLite use the ordinary heap, where libzmq's part could not be measured. So it is
// loaded into a namespace of the dynamic linker, which gives it a second copy of the C library, with a heap of its own.
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { lazily } from "../../common/lazily.ts";
import type { Pointer } from "../types/ffi.ts";
import type { Host } from "../types/host.ts";
import { bindAll } from "./ffi.ts";
import { koffi, missingLibrary, systemLibrary } from "./koffi.ts";

const NAME = "libzmq.so.5";
const NEW_NAMESPACE = -1;
const RTLD_NOW = 2;
/** Under this key a new thread finds the library that its parent has loaded. */
const SHARED_HANDLE = "plenum.libzmq";

const findSymbol = lazily(() => {
  const libc = systemLibrary("libc.so.6");
  const dlmopen = libc.func("void *dlmopen(long, str, int)");
  const dlsym = libc.func("void *dlsym(void *, str)");
  const dlerror = libc.func("str dlerror()");
  const handle = getEnvironmentData(SHARED_HANDLE) ?? dlmopen(NEW_NAMESPACE, NAME, RTLD_NOW);
  if (!handle) throw missingLibrary(NAME, String(dlerror()).replace(/^.*: /, ""));
  setEnvironmentData(SHARED_HANDLE, handle);
  return (name: string): Pointer => dlsym(handle, name);
});

export const openLibzmq: Host["openLibzmq"] = (symbols) =>
  bindAll(symbols, (name, result, args) => koffi().decode(findSymbol()(name), koffi().proto(result, args)));

/** A search for a symbol goes on into the libraries that libzmq needs. */
export const openLibzmqHeap: Host["openLibzmqHeap"] = openLibzmq;

export const addressOfFree: Host["addressOfFree"] = () => findSymbol()("free");
