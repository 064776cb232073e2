import { z } from "zod";
import { formatDuration, SECOND } from "../common/duration.ts";
import { attempt, codeOf, messageOf, PlenumError } from "../common/errors.ts";
import { parseOptionsFor } from "../common/parse-options.ts";
import { issueText } from "../common/requirements.ts";
import { suggest } from "../common/suggest.ts";
import { sizeOf } from "../common/value-size.ts";
import type { Cancel, Clock } from "./clock.ts";
import type { Contract } from "./contract.ts";
import type { Inbox } from "./scheduler.ts";

export const DEFAULT_RPC_TIMEOUT = 30 * SECOND;

/** Bytes. One long call with large arguments, such as an install, must not fill its peer's inbox alone. */
const LARGEST_COUNTED = 4 << 20;

export interface RpcRequest {
  peer: string;
  method: string;
  args?: readonly unknown[];
  kwargs?: Readonly<Record<string, unknown>>;
  /** Milliseconds. */
  timeout?: number | undefined;
}

export interface CallInfo {
  /** The calling identity, set by the kernel. */
  readonly caller: string;
  /** The result goes straight out as JSON, so a long list in it may stay in a compact form. */
  readonly isEncoded?: true;
}

export interface Signature<Shape extends z.ZodRawShape> {
  /** The parameters by name, in the order of a positional call. */
  params: Shape;
  /** The order for these positional arguments, where a method accepts a second one. */
  orderFor?: (args: readonly unknown[]) => readonly (keyof Shape & string)[] | undefined;
}

export interface Method {
  (args: readonly unknown[], kwargs: Readonly<Record<string, unknown>>, info: CallInfo): unknown;
  /** The names of its parameters, if it has declared them. */
  params?: readonly string[];
}

export interface Methods {
  get(name: string): Method | undefined;
  keys(): Iterable<string>;
}

const invalidParams = (name: string, text: string): PlenumError => new PlenumError("InvalidParams", `${name}: ${text}`);

export function plainMethod(name: string, handler: (...args: never[]) => unknown): Method {
  return (args, kwargs) => {
    if (Object.keys(kwargs).length > 0) throw invalidParams(name, "takes no arguments by name.");
    return handler(...(args as never[]));
  };
}

/** A method whose arguments, by position or by name, are checked before `handler` sees them. */
export function checkedMethod<Shape extends z.ZodRawShape>(
  name: string,
  { params, orderFor }: Signature<Shape>,
  handler: (params: z.output<z.ZodObject<Shape>>, info: CallInfo) => unknown,
): Method {
  const schema = z.object(params);
  const names = Object.keys(params);
  const method: Method = (args, kwargs, info) => {
    const order = orderFor?.(args) ?? names;
    if (args.length > order.length)
      throw invalidParams(name, `takes (${order.join(", ")}), not ${args.length} arguments.`);
    const given: Record<string, unknown> = Object.fromEntries(args.map((value, index) => [order[index], value]));
    for (const [key, value] of Object.entries(kwargs)) {
      if (!names.includes(key)) throw invalidParams(name, `has no parameter "${key}". ${suggest(key, names)}`);
      if (Object.hasOwn(given, key)) throw invalidParams(name, `got "${key}" twice.`);
      given[key] = value;
    }
    const result = schema.safeParse(given, parseOptionsFor(given, "missing"));
    if (result.success) return handler(result.data, info);
    const faults = result.error.issues.map((issue) => `${issue.path.join(".")}: ${issueText(issue)}`);
    throw invalidParams(name, `${faults.join("; ").replace(/\.$/, "")}. It takes (${order.join(", ")}).`);
  };
  return Object.assign(method, { params: names });
}

/** `METHOD.inspect` describes a method, as in VOLTTRON. */
function describerOf(name: string, methods: Methods): Method | undefined {
  const described = name.endsWith(".inspect") ? methods.get(name.slice(0, -".inspect".length)) : undefined;
  return (
    described &&
    (() => ({
      params: Object.fromEntries(described.params?.map((param) => [param, { kind: "POSITIONAL_OR_KEYWORD" }]) ?? []),
    }))
  );
}

interface Peer {
  inbox: Inbox;
  methods: Methods;
  contract: Contract | undefined;
  /** Fails a call that is still unanswered. */
  calls: Set<(error: PlenumError) => void>;
}

function asRemoteError(error: unknown): PlenumError {
  if (error instanceof PlenumError) return error;
  const code = codeOf(error) ?? (error instanceof Error ? error.name : "Error");
  return new PlenumError(code, messageOf(error), { cause: error });
}

/** Carries calls between identities. A call waits in its peer's inbox, behind messages sent before it. */
export class RpcRouter {
  private readonly peers = new Map<string, Peer>();
  private readonly watchers = new Set<(change: "add" | "drop", identity: string) => void>();

  constructor(private readonly clock: Clock) {}

  get identities(): string[] {
    return [...this.peers.keys()];
  }

  has(identity: string): boolean {
    return this.peers.has(identity);
  }

  /** For a site's agent, whose code is loaded only after it has its identity. It lasts while the agent is attached. */
  setContract(identity: string, contract: Contract | undefined): void {
    const peer = this.peers.get(identity);
    if (peer) peer.contract = contract;
  }

  /** Undefined unless a service is running under the identity. */
  contractOf(identity: string): Contract | undefined {
    return this.peers.get(identity)?.contract;
  }

  watch(watcher: (change: "add" | "drop", identity: string) => void): Cancel {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  attach(identity: string, inbox: Inbox, methods: Methods, contract?: Contract): Cancel {
    if (this.peers.has(identity)) throw new PlenumError("IdentityTaken", `The identity "${identity}" is in use.`);
    const peer: Peer = { inbox, methods, contract, calls: new Set() };
    this.peers.set(identity, peer);
    for (const watcher of this.watchers) watcher("add", identity);
    return () => {
      if (this.peers.get(identity) !== peer) return;
      this.peers.delete(identity);
      for (const watcher of this.watchers) watcher("drop", identity);
      for (const fail of peer.calls) fail(new PlenumError("Unreachable", `${identity} stopped before it answered.`));
    };
  }

  call(caller: string, request: RpcRequest, { isEncoded = false } = {}): Promise<unknown> {
    const { peer: identity, method: name, args = [], kwargs = {} } = request;
    const timeout = request.timeout ?? this.contractOf(identity)?.methods[name]?.timeout ?? DEFAULT_RPC_TIMEOUT;
    return new Promise((resolve, reject) => {
      const peer = this.peers.get(identity);
      if (!peer) {
        throw new PlenumError(
          "Unreachable",
          `No agent "${identity}" is running. ${suggest(identity, this.peers.keys())}`,
        );
      }
      const close = (): void => {
        peer.calls.delete(fail);
        cancelDeadline();
      };
      const fail = (error: unknown): void => {
        close();
        reject(asRemoteError(error));
      };
      const cancelDeadline = this.clock.after(timeout, () =>
        fail(new PlenumError("Timeout", `${identity} did not answer ${name} within ${formatDuration(timeout)}.`)),
      );
      const invoke = async (): Promise<void> => {
        // A call that has timed out must not run, since it may move equipment.
        if (!peer.calls.has(fail)) return;
        const method = peer.methods.get(name) ?? describerOf(name, peer.methods);
        if (!method) {
          throw new PlenumError(
            "MethodNotFound",
            `${identity} has no method "${name}". ${suggest(name, peer.methods.keys())}`,
          );
        }
        resolve(await method(args, kwargs, isEncoded ? { caller, isEncoded } : { caller }));
        close();
      };
      peer.calls.add(fail);
      const bytes = Math.min(attempt(() => sizeOf([args, kwargs], LARGEST_COUNTED)) ?? 0, LARGEST_COUNTED);
      const queued = peer.inbox.post(() => invoke().catch(fail), undefined, bytes);
      if (!queued) fail(new PlenumError("Busy", `The inbox of ${identity} is full.`));
    });
  }
}
