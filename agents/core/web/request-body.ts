import { attempt, PlenumError } from "../../../src/common/errors.ts";
import { fromJson, isRecord } from "../../../src/common/json.ts";
import { noteGarbage } from "../../../src/common/memory-events.ts";
import type { MemoryPool } from "../../../src/common/memory-pool.ts";
import { checkExpansion } from "../../../src/common/value-size.ts";

/** Bytes that a request costs while it waits for its body, and that each chunk costs beside its content. */
const [REQUEST_BYTES, CHUNK_BYTES] = [8 << 10, 100];

/** When bodies that are still arriving fill the pool, the largest is refused, so stalled ones cannot shut out a login. */
async function textOf(body: ReadableStream<Uint8Array>, largest: number, pool: MemoryPool): Promise<string> {
  const reader = body.getReader();
  const chunks: Uint8Array[] = [];
  let isEvicted = false;
  const account = pool.open(() => {
    isEvicted = true;
    chunks.length = 0;
    reader.cancel().catch(() => undefined);
  });
  function charge(bytes: number): void {
    if (isEvicted || !account.addOrEvict(bytes))
      throw new PlenumError("TooManyRequests", "The gateway has no memory free for this request's body. Try again.");
  }
  try {
    charge(REQUEST_BYTES);
    for (let size = 0; ; ) {
      const { value } = await reader.read();
      if (!value && !isEvicted) return String(Buffer.concat(chunks));
      const length = value?.length ?? 0;
      size += length;
      noteGarbage(length);
      if (size > largest) throw new PlenumError("BodyTooLarge", "A request's body has 1 MB at most.");
      charge(CHUNK_BYTES + length);
      if (value) chunks.push(value);
    }
  } finally {
    account.release();
    reader.cancel().catch(() => undefined);
  }
}

/** A request's JSON object, and the bytes that it takes in memory. `largest` is in bytes too. */
export async function bodyOf(
  request: Request,
  largest: number,
  pool: MemoryPool,
): Promise<[body: object, bytes: number]> {
  const text = request.body ? await textOf(request.body, largest, pool) : "";
  if (text === "") return [{}, 0];
  const bytes = checkExpansion(text);
  const given = attempt(() => fromJson(text));
  if (isRecord(given) && /json/.test(request.headers.get("Content-Type") ?? "json")) return [given, bytes];
  throw new PlenumError("InvalidParams", 'The body is not a JSON object, with the type "application/json".');
}
