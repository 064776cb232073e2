// Long replies, which are made only as fast as the client reads them.
import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import { constants, createGzip, gzip } from "node:zlib";
import { PlenumError } from "../../../src/common/errors.ts";
import { OutgoingReply } from "../../../src/common/long-json.ts";

const LEAST_COMPRESSED = 1024;
/** Characters. */
const TEXT_PART = 64 << 10;

export interface Parts {
  /** Undefined at the end. */
  next(): Promise<Buffer | undefined>;
  close(): void;
}

/** `open` gets what breaks the stream off, for when its client has stalled and another needs the memory. */
export function streamOf(open: (breakOff: () => void) => Parts): ReadableStream<Uint8Array> {
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let isOver = false;
  function end(error?: unknown): void {
    if (isOver) return;
    isOver = true;
    parts.close();
    if (error) controller.error(error);
  }
  const parts = open(() => end(new PlenumError("CutOff", "The client stopped reading its reply.")));
  return new ReadableStream(
    {
      start(given) {
        controller = given;
      },
      async pull() {
        const part = await parts.next().catch(end);
        if (isOver) return;
        if (part) return controller.enqueue(part);
        end();
        controller.close();
      },
      cancel: () => end(),
    },
    { highWaterMark: 0 },
  );
}

function compressed(parts: Parts): Parts {
  const stream = createGzip();
  const output: Buffer[] = [];
  stream.on("data", (chunk: Buffer) => output.push(chunk)).on("error", () => undefined);
  return {
    async next() {
      if (stream.writableEnded) return undefined;
      const part = await parts.next();
      await new Promise<void>((resolve) => {
        if (!part) return void stream.on("end", resolve).end();
        stream.write(part);
        stream.flush(constants.Z_SYNC_FLUSH, resolve);
      });
      return output.length > 0 ? Buffer.concat(output.splice(0)) : this.next();
    },
    close() {
      parts.close();
      stream.destroy();
    },
  };
}

function* textParts(value: unknown): Generator<string, undefined> {
  const text = String(value);
  for (let at = 0; at < text.length; ) {
    // A character of two units stays whole.
    const end = at + TEXT_PART + Number((text.codePointAt(at + TEXT_PART - 1) ?? 0) > 0xffff);
    yield text.slice(at, end);
    at = end;
  }
}

/** With no `mediaType`, the result goes as JSON. */
export async function responseOf(request: Request, result: unknown, mediaType: string | undefined): Promise<Response> {
  const takesGzip = /\bgzip\b/.test(request.headers.get("Accept-Encoding") ?? "");
  const headers = (isCompressed: boolean): Record<string, string> => ({
    "Content-Type": mediaType ?? "application/json",
    ...(isCompressed && { "Content-Encoding": "gzip" }),
  });
  let onEvict = (): void => undefined;
  const reply = new OutgoingReply(result, { onEvict: () => onEvict(), ...(mediaType && { encode: textParts }) });
  if (reply.isShort) {
    const bytes = Buffer.from(reply.rest());
    const compresses = takesGzip && bytes.length >= LEAST_COMPRESSED;
    return new Response(compresses ? await promisify(gzip)(bytes) : bytes, { headers: headers(compresses) });
  }
  const parts: Parts = {
    async next() {
      await nextTurn();
      const text = reply.next();
      return text === undefined ? undefined : Buffer.from(text);
    },
    close: () => reply.close(),
  };
  const stream = streamOf((breakOff) => {
    onEvict = breakOff;
    return takesGzip ? compressed(parts) : parts;
  });
  return new Response(stream, { headers: headers(takesGzip) });
}
