// A SQLite file that is not ours, so that nothing bounds how long a write to it takes.

import { startThread } from "#host/program.ts";
import { Sqlite } from "./sqlite.ts";
import type { SqlValue } from "./types/sql.ts";

export interface AsyncSqlite {
  all<Row>(sql: string, ...params: SqlValue[]): Promise<Row[]>;
  /** Once for each list of parameters, in one transaction. */
  runEach(sql: string, lists: readonly SqlValue[][]): Promise<void>;
  close(): void;
}

/** For a command, which has nothing else to do meanwhile. */
export function openInThisThread(path: string): AsyncSqlite {
  const database = new Sqlite(path);
  return {
    all: async (sql, ...params) => database.once(sql, ...params),
    runEach: async (sql, lists) => database.runEach(sql, lists),
    close: () => database.close(),
  };
}

/** What the thread is sent. With `lists`, the statement runs once for each, in one transaction. */
export type SqliteRequest = { sql: string; params: SqlValue[] } | { sql: string; lists: readonly SqlValue[][] };

/** On a thread of its own, so that polls go on while it waits for the disk. */
export function openInThread(path: string): AsyncSqlite {
  const worker = startThread("host/async-sqlite-thread.ts", { workerData: path });
  const waiting: PromiseWithResolvers<never>[] = [];
  let ending: unknown;
  const end = (reason: unknown): void => {
    ending ??= reason;
    for (const { reject } of waiting.splice(0)) reject(ending);
  };
  worker.on("error", end).on("message", ({ rows, error }) => {
    const first = waiting.shift();
    if (waiting.length === 0) worker.unref();
    if (error) first?.reject(Object.assign(new Error(), error));
    else first?.resolve(rows as never);
  });
  function ask(request: SqliteRequest): Promise<never> {
    if (ending) return Promise.reject(ending);
    const reply = Promise.withResolvers<never>();
    waiting.push(reply);
    worker.ref();
    worker.postMessage(request);
    return reply.promise;
  }
  return {
    all: (sql, ...params) => ask({ sql, params }),
    runEach: (sql, lists) => ask({ sql, lists }),
    close() {
      if (!ending) worker.postMessage(null);
      end(new Error("it has been closed"));
    },
  };
}
