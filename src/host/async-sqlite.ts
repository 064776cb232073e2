// A SQLite file that is not ours, so that nothing bounds how long a write to it takes.
import { Worker } from "node:worker_threads";
import { Sqlite, type SqlValue } from "./sqlite.ts";

export interface AsyncSqlite {
  all<Row>(sql: string, ...params: SqlValue[]): Promise<Row[]>;
  /** Once for each list of parameters, in one transaction. */
  runEach(sql: string, lists: readonly SqlValue[][]): Promise<void>;
  close(): void;
}

/** For a command, which has nothing else to do meanwhile. */
export function linkHere(path: string): AsyncSqlite {
  const database = new Sqlite(path);
  return {
    all: async (sql, ...params) => database.once(sql, ...params),
    runEach: async (sql, lists) =>
      database.transaction(() => {
        for (const params of lists) database.run(sql, ...params);
      }),
    close: () => database.close(),
  };
}

const THREAD = `const { parentPort, workerData: path } = require("node:worker_threads");
const { Database } = require("bun:sqlite");
let database;
parentPort.on("message", (order) => {
  if (!order) return void [database?.close(), parentPort.close()];
  let statement;
  try {
    database ??= new Database(path, { create: true });
    statement = database.prepare(order.sql);
    const runEach = () => { for (const params of order.lists) statement.run(...params); };
    parentPort.postMessage({ rows: order.lists ? database.transaction(runEach).immediate() : statement.all(...order.params) });
  } catch ({ code, message }) {
    parentPort.postMessage({ error: { code, message } });
  } finally {
    statement?.finalize();
  }
});`;

/** On a thread of its own, so that polls go on while it waits for the disk. */
export function linkApart(path: string): AsyncSqlite {
  const worker = new Worker(THREAD, { eval: true, workerData: path });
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
  function ask(order: object): Promise<never> {
    if (ending) return Promise.reject(ending);
    const reply = Promise.withResolvers<never>();
    waiting.push(reply);
    worker.ref();
    worker.postMessage(order);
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
