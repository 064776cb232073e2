// The thread of `openInThread` in async-sqlite.ts. It answers each request in order, and closes the file at a null.
import { parentPort, workerData } from "node:worker_threads";
import { codeOf, messageOf } from "../common/errors.ts";
import type { SqliteRequest } from "./async-sqlite.ts";
import { Sqlite } from "./sqlite.ts";

let database: Sqlite | undefined;

function run(request: SqliteRequest): unknown {
  database ??= new Sqlite(workerData as string);
  return "lists" in request
    ? database.runEach(request.sql, request.lists)
    : database.once(request.sql, ...request.params);
}

parentPort?.on("message", (request: SqliteRequest | null) => {
  if (!request) {
    database?.close();
    parentPort?.close();
    return;
  }
  try {
    parentPort?.postMessage({ rows: run(request) });
  } catch (error) {
    parentPort?.postMessage({ error: { code: codeOf(error), message: messageOf(error) } });
  }
});
