// What Plenum needs of a JavaScript runtime. bun/ and node/ each supply all of it, in files of the same names, and
// "#host/FILE" imports the one that the build is for.
import type { Worker, WorkerOptions } from "node:worker_threads";
import type { ThreadEntry } from "../thread-entries.ts";
import type { NativeLibrary, NativeSymbols, Pointer } from "./ffi.ts";
import type {
  ClientTls,
  HttpListener,
  HttpListenerOptions,
  HttpRequest,
  HttpResponse,
  TcpConnection,
  TcpEvents,
} from "./network.ts";
import type { ServerAddress, SqliteDatabase, SqliteMode, SqlSession } from "./sql.ts";

export interface DescriptorReader {
  /** Waits for some bytes. It gives nothing at the end, and after `cancel`. */
  read(): Promise<Uint8Array | undefined>;
  /** The descriptor may be closed afterwards. */
  cancel(): Promise<void>;
}

/** By file, the functions that a host exports. */
export interface Host {
  // browser-bundle.ts
  /**
   * A page's script and styles, and the files that went into them. `generated` has the source of modules that are no
   * file, by name.
   */
  bundleForBrowser(
    entry: string,
    generated: Record<string, string>,
  ): Promise<{ js: string; css: string; inputs: string[] }>;

  // bundle.ts
  /** One module with all that `entry` imports, but for the agent API. It runs on either host. */
  bundle(entry: string): Promise<{ code: string; sources: string[] }>;

  // compress.ts
  /** At the fastest level. Readings have few repeats, and that level compresses such data best. */
  zstd(bytes: Uint8Array): Uint8Array;
  unzstd(bytes: Uint8Array): Buffer;

  // descriptors.ts
  /** For a descriptor that does not block. */
  readDescriptor(fd: number): DescriptorReader;
  /** Takes the events of an epoll descriptor for ever, and calls back after each. It keeps no process alive. */
  watchEpoll(epoll: number, onEvents: () => void): void;

  // ffi.ts
  /** A system library, by its name with the version, such as "libc.so.6". */
  openLibrary<Symbols extends NativeSymbols>(name: string, symbols: Symbols): NativeLibrary<Symbols>;
  /** The error number of this thread's latest native call. */
  errno(): number;
  /** It is good while `bytes` is still referred to. */
  addressOf(bytes: Uint8Array): Pointer;
  pointerAfter(pointer: Pointer, bytes: number): Pointer;

  // garbage.ts
  /** Collects this thread's whole heap. Unless `waits` is true, the host may do that a little later. */
  collectGarbage(waits: boolean): void;
  /** Collects only the young objects, in a millisecond or two. Returns the bytes of the heap. */
  collectYoungGarbage(): number;
  heapSize(): number;

  // http-client.ts
  /** It follows no redirect, which could take a secret elsewhere. A compressed reply is expanded. */
  request(url: string | URL, init: HttpRequest, tls?: ClientTls): Promise<HttpResponse>;

  // http-listener.ts
  /** Rejects if the address cannot be bound. */
  listenForHttp(options: HttpListenerOptions): Promise<HttpListener>;

  // json.ts
  /** As `JSON.stringify`, and a bigint is a number with all of its digits. */
  stringifyExactly(value: unknown, indent?: number): string;
  /** As `JSON.parse`, and an integer that a number would round is a bigint. */
  parseExactly(text: string): unknown;

  // libzmq.ts
  openLibzmq<Symbols extends NativeSymbols>(symbols: Symbols): NativeLibrary<Symbols>;
  /** The C library from which libzmq allocates. Nothing else of any size lives in its heap. */
  openLibzmqHeap<Symbols extends NativeSymbols>(symbols: Symbols): NativeLibrary<Symbols>;
  /** That library's `free`. */
  addressOfFree(): Pointer;

  // modules.ts
  /** Lets files outside the program import `name`, though no such package is installed beside them. */
  offerModule(name: string, exports: Record<string, unknown>): void;
  /** Loads what `importFile` needs for such a file, which takes seconds on a slow board and is no fault of the file's. */
  prepareToImport(path: string): Promise<void>;
  /** Imports a TypeScript or JavaScript file. It is read again only for a `version` not seen before. */
  importFile(path: string, version: string): Promise<Record<string, unknown>>;

  // password.ts
  /** With argon2id, in the PHC form, and off the event loop. `memory` is in KiB. */
  hashPassword(password: string, cost: { memory: number; passes: number }): Promise<string>;
  matchesHash(password: string, hash: string): Promise<boolean>;

  // program.ts
  /** The one file that is the program. There is none when Plenum runs from its source. */
  programFile(): string | undefined;
  /** The path by which the program was called, which may be a link of another name. */
  calledAs(): string;
  /** The command that runs this very program, even after an upgrade has replaced its file. */
  ownCommand(): [string, ...string[]];
  /** A module of `src` on a thread of its own. */
  startThread(entry: ThreadEntry, options: Pick<WorkerOptions, "workerData" | "transferList">): Worker;

  // requirements.ts
  /** The runtime's name and version. */
  runtimeName(): string;
  /** The system's packages that this host needs and cannot find, and what each is for. */
  missingParts(): Promise<{ name: string; use: string }[]>;

  // sql-session.ts
  openSqlSession(address: ServerAddress): SqlSession;
  /** The five-character SQLSTATE of a server's error. */
  sqlStateOf(error: unknown): string | undefined;

  // sqlite-database.ts
  /** To "write" takes a path, and creates the file. To "read" takes a `file:` URI. */
  openSqliteDatabase(location: string, mode: SqliteMode): SqliteDatabase;

  // text-decoder.ts
  /** For an encoding that a browser knows. It throws for any other label, and its `decode` for bytes that are no such text. */
  strictDecoderFor(label: string): { decode(bytes: Uint8Array): string };

  // tcp.ts
  /** Aborting `signal` ends an attempt that is still under way. */
  connectTcp(hostname: string, port: number, events: TcpEvents, signal: AbortSignal): Promise<TcpConnection>;
}
