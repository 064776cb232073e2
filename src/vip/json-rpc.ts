// JSON-RPC 2.0 as VOLTTRON speaks it, in both directions.
import { setImmediate as nextTurn } from "node:timers/promises";
import { attempt, codeOf, messageOf, PlenumError, withVolttronWords } from "../common/errors.ts";
import { asciiJson, isRecord } from "../common/json.ts";
import { OutgoingReply, replyTooLarge } from "../common/long-json.ts";
import { budgetFor } from "../common/memory-budget.ts";
import { checkExpansion } from "../common/value-size.ts";
import { LongFrame, type OutgoingFrame } from "../host/zmq/long-frame.ts";
import { type Clock, withDeadline } from "../kernel/clock.ts";
import { jsonFrame, jsonIn } from "./frames.ts";

const MOST_IN_A_BATCH = 1000;
/** Bytes. A longer reply is not joined in one turn of the event loop. */
const LONGEST_JOINED = 200_000;
/** A frame of readings takes about three times the memory of the readings. */
const COPIES = 4;
const [PARSE_ERROR, INVALID_REQUEST, NO_METHOD, INVALID_PARAMS, EXCEPTION] = [-32700, -32600, -32601, -32602, -32000];
/** Python agents tell errors apart by the end of these names. */
const PYTHON_TYPES: Record<string, string> = {
  InvalidParams: "builtins.TypeError",
  ValueError: "builtins.ValueError",
  LockError: "actuator.agent.LockError",
  Forbidden: "volttron.platform.jsonrpc.Error",
};

export interface Call {
  method: string;
  args: readonly unknown[];
  kwargs: Readonly<Record<string, unknown>>;
}

export function requestOf({ method, args, kwargs }: Call, id?: string): object {
  const [hasArgs, hasKwargs] = [args.length > 0, Object.keys(kwargs).length > 0];
  const params =
    hasArgs && hasKwargs ? { "*args": args, "**kwargs": kwargs } : hasArgs ? args : hasKwargs ? kwargs : undefined;
  return { jsonrpc: "2.0", method, params, id };
}

function callOf(method: string, params: unknown): Call | undefined {
  if (params == null || Array.isArray(params)) return { method, args: params ?? [], kwargs: {} };
  if (!isRecord(params)) return undefined;
  const { "*args": args, "**kwargs": kwargs } = params;
  return Array.isArray(args) && isRecord(kwargs) ? { method, args, kwargs } : { method, args: [], kwargs: params };
}

const failure = (id: unknown, code: number, message: string, detail: string, more?: object): object => ({
  jsonrpc: "2.0",
  id: id ?? null,
  error: { code, message, data: { detail, ...more } },
});

function failureOf(id: unknown, error: unknown): object {
  const [code = "Error", text] = [codeOf(error), messageOf(error)];
  if (code === "MethodNotFound") return failure(id, NO_METHOD, "unimplemented method", text);
  // Without "exception.py", a Python caller never hears of the error.
  const exception = {
    exc_type: PYTHON_TYPES[code] ?? `plenum.${code}`,
    exc_args: code === "Forbidden" ? [-32001, text] : [text],
  };
  return failure(id, EXCEPTION, "unhandled exception", withVolttronWords(text, error), {
    code,
    "exception.py": exception,
  });
}

/** Text of a frame, or a result that has yet to be encoded. */
type Part = string | OutgoingReply;

const refusal = (...reason: Parameters<typeof failure>): Part[] => [jsonFrame(failure(...reason))];

/** Joins the parts, and closes them. */
async function frameOf(parts: readonly Part[]): Promise<OutgoingFrame> {
  let text = "";
  let long: LongFrame | undefined;
  try {
    for (const part of parts) {
      if (typeof part === "string") text += part;
      else
        for (let piece = part.next(); piece !== undefined; piece = part.next()) {
          text += asciiJson(piece);
          if (text.length < LONGEST_JOINED) continue;
          long ??= new LongFrame();
          long.append(text);
          text = "";
          if (long.length > budgetFor("longestReply")) throw replyTooLarge();
          await nextTurn();
        }
    }
    if (text) long?.append(text);
    return long ?? text;
  } catch (error) {
    long?.close();
    throw error;
  } finally {
    for (const part of parts) if (typeof part !== "string") part.close();
  }
}

async function replyOf(coming: Promise<Part[]>, id: unknown): Promise<OutgoingFrame | undefined> {
  const parts = await coming;
  return parts.length === 0 ? undefined : frameOf(parts).catch((error) => jsonFrame(failureOf(id, error)));
}

function errorIn({ code, message, data }: Record<string, unknown>): PlenumError {
  const details = isRecord(data) ? data : {};
  const python = isRecord(details["exception.py"]) ? details["exception.py"] : {};
  const name =
    code === NO_METHOD
      ? "MethodNotFound"
      : (details.code ??
        String(python.exc_type ?? "RemoteError")
          .split(".")
          .at(-1));
  return new PlenumError(String(name), String(details.detail ?? message));
}

/** One end of a conversation: our calls that wait for their answers, and the other end's calls to us. */
export class JsonRpcSession {
  private readonly waiting = new Map<unknown, { peer: string } & PromiseWithResolvers<unknown>>();
  private count = 0;

  /** `mostParsed` is the bytes that one frame may take once it is parsed. */
  constructor(
    private readonly clock: Clock,
    private readonly mostParsed = budgetFor("parsedJson"),
  ) {}

  /** `send` gets the id and the frame. Only `peer` can answer. */
  ask(peer: string, call: Call, timeout: number, send: (id: string, frame: string) => void): Promise<unknown> {
    // VOLTTRON's router garbles an id that reads as a number.
    const id = `call.${++this.count}`;
    const answer = { peer, ...Promise.withResolvers<unknown>() };
    this.waiting.set(id, answer);
    Promise.try(() => send(id, jsonFrame(requestOf(call, id)))).catch(answer.reject);
    const late = (): Error => new PlenumError("Timeout", `${call.method} got no answer in time.`);
    return withDeadline(this.clock, timeout, answer.promise, late).finally(() => this.waiting.delete(id));
  }

  awaits(peer: string): boolean {
    return this.waiting.values().some((answer) => answer.peer === peer);
  }

  /** With no id, every call that waits. */
  fail(error: unknown, id?: string): void {
    for (const [key, { reject }] of this.waiting) if (key === (id ?? key)) reject(error);
  }

  /**
   * Takes a frame of requests or answers. Resolves with the frame to send back, if there is one. Rejects with `TooLarge`
   * if the frame would take too much memory to read. `act` also gets the call's share of that memory.
   */
  receive(
    peer: string,
    frame: string,
    act: (call: Call, bytes: number) => unknown,
  ): Promise<OutgoingFrame | undefined> {
    return Promise.try(() => {
      const bytes = checkExpansion(frame, this.mostParsed);
      const content = attempt(() => jsonIn(frame));
      const share = Array.isArray(content) ? Math.ceil(bytes / content.length) : bytes;
      const run = (call: Call): unknown => act(call, share);
      const parts = Array.isArray(content)
        ? this.receiveBatch(peer, content, run)
        : this.receiveOne(peer, content, run);
      return replyOf(parts, isRecord(content) ? content.id : null);
    });
  }

  private async receiveBatch(peer: string, batch: unknown[], act: (call: Call) => unknown): Promise<Part[]> {
    if (batch.length === 0 || batch.length > MOST_IN_A_BATCH)
      return refusal(null, INVALID_REQUEST, "invalid object type", `A batch has 1 to ${MOST_IN_A_BATCH} requests.`);
    const replies = (await Promise.all(batch.map((one) => this.receiveOne(peer, one, act)))).filter(
      (parts) => parts.length > 0,
    );
    return replies.length > 0 ? [...replies.flatMap((parts, at) => [at > 0 ? "," : "[", ...parts]), "]"] : [];
  }

  /** Resolves with the parts of the reply, which are none if no reply is due. */
  private async receiveOne(peer: string, content: unknown, act: (call: Call) => unknown): Promise<Part[]> {
    if (content === undefined) return refusal(null, PARSE_ERROR, "invalid JSON", "It is not JSON.");
    if (!isRecord(content)) return refusal(null, INVALID_REQUEST, "invalid object type", "A request is an object.");
    const { id, method, jsonrpc, error } = content;
    if (method === undefined && ("result" in content || error !== undefined)) {
      const answer = this.waiting.get(id);
      if (answer?.peer === peer && isRecord(error)) answer.reject(errorIn(error));
      else if (answer?.peer === peer) answer.resolve(content.result);
      return [];
    }
    if (typeof method !== "string" || jsonrpc === undefined)
      return refusal(id, INVALID_REQUEST, "missing required member", 'A request has "jsonrpc" and "method".');
    if (jsonrpc !== "2.0") return refusal(id, INVALID_REQUEST, "unsupported version", "The version is 2.0.");
    const call = callOf(method, content.params);
    if (!call) return refusal(null, INVALID_PARAMS, "invalid object type", '"params" is a list or an object.');
    try {
      const result = (await act(call)) ?? null;
      return id == null ? [] : [new OutgoingReply({ jsonrpc: "2.0", id, result }, { copies: COPIES })];
    } catch (fault) {
      return id == null ? [] : [jsonFrame(failureOf(id, fault))];
    }
  }
}
