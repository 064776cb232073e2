// The system's SQLite, by its C API.

import { lazily } from "../../common/lazily.ts";
import type { Pointer } from "../types/ffi.ts";
import { systemLibrary } from "./koffi.ts";

const SIGNATURES = {
  bind_blob: "int (void *, int, void *, int, intptr_t)",
  bind_double: "int (void *, int, double)",
  bind_int64: "int (void *, int, int64_t)",
  bind_null: "int (void *, int)",
  bind_parameter_count: "int (void *)",
  bind_text: "int (void *, int, str, int, intptr_t)",
  bind_zeroblob: "int (void *, int, int)",
  clear_bindings: "int (void *)",
  close_v2: "int (void *)",
  column_blob: "void * (void *, int)",
  column_bytes: "int (void *, int)",
  column_count: "int (void *)",
  column_double: "double (void *, int)",
  column_name: "str (void *, int)",
  column_text: "void * (void *, int)",
  column_type: "int (void *, int)",
  errmsg: "str (void *)",
  exec: "int (void *, str, void *, void *, void *)",
  extended_errcode: "int (void *)",
  finalize: "int (void *)",
  free: "void (void *)",
  get_autocommit: "int (void *)",
  last_insert_rowid: "int64_t (void *)",
  open_v2: "int (str, _Out_ void **, int, str)",
  prepare_v2: "int (void *, str, int, _Out_ void **, void *)",
  reset: "int (void *)",
  serialize: "void * (void *, str, _Out_ int64_t *, uint)",
  step: "int (void *)",
};

type CFunction = ReturnType<ReturnType<typeof systemLibrary>["func"]>;

/** Each function is named without its "sqlite3_". */
export const libsqlite = lazily(() => {
  const library = systemLibrary("libsqlite3.so.0");
  const entries = Object.entries(SIGNATURES).map(([name, signature]) => [
    name,
    library.func(signature.replace("(", `sqlite3_${name}(`)),
  ]);
  return Object.fromEntries(entries) as Record<keyof typeof SIGNATURES, CFunction>;
});

const memcpy = lazily(() => systemLibrary("libc.so.6").func("void memcpy(void *, void *, size_t)"));

export function copyOf(address: Pointer, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  if (length > 0) memcpy()(bytes, address, length);
  return bytes;
}

/** By number, from 1. */
const RESULT_NAMES =
  `ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN
  PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB`.split(/\s+/);
/** The same for the kinds of IOERR, some of which the store tells apart. */
const IO_ERROR_NAMES = `READ SHORT_READ WRITE FSYNC DIR_FSYNC TRUNCATE FSTAT UNLOCK RDLOCK DELETE BLOCKED NOMEM ACCESS
  CHECKRESERVEDLOCK LOCK CLOSE DIR_CLOSE SHMOPEN SHMSIZE SHMLOCK SHMMAP SEEK DELETE_NOENT MMAP GETTEMPPATH CONVPATH VNODE
  AUTH BEGIN_ATOMIC COMMIT_ATOMIC ROLLBACK_ATOMIC DATA CORRUPTFS IN_PAGE`.split(/\s+/);

/** The latest error of a connection. */
export function errorOf(connection: Pointer | null): Error {
  const code: number = libsqlite().extended_errcode(connection);
  const name = RESULT_NAMES[(code & 0xff) - 1] ?? "ERROR";
  const kind = name === "IOERR" ? IO_ERROR_NAMES[(code >> 8) - 1] : undefined;
  return Object.assign(new Error(libsqlite().errmsg(connection)), { code: `SQLITE_${name}${kind ? `_${kind}` : ""}` });
}
