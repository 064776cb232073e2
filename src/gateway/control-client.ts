import { statSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { formatDuration, SECOND } from "../common/duration.ts";
import { codeOf, PlenumError, reasonOf } from "../common/errors.ts";
import { isOwnFile } from "../common/files.ts";
import { fromJson, toJson } from "../common/json.ts";
import type { Envelope, Headers } from "../kernel/bus.ts";
import { systemClock, withDeadline } from "../kernel/clock.ts";
import { DEFAULT_RPC_TIMEOUT, type RpcRequest } from "../kernel/rpc.ts";
import type { Home } from "../store/home.ts";
import { readLines, withAddress } from "./socket.ts";

/** The gateway ends a late call itself. This much later, it is the gateway that is stuck. */
const GRACE = 5 * SECOND;

interface Incoming {
  id?: number | null;
  result?: unknown;
  error?: { message: string; data: { code: string } };
  params?: Envelope;
}

/** A command's connection to the running gateway. */
export class Client {
  /** Resolves, with the reason, when the gateway ends the connection. */
  readonly ended: Promise<PlenumError>;
  private readonly waiting = new Map<number, PromiseWithResolvers<unknown>>();
  private lastId = 0;
  private end: PlenumError | undefined;
  private onMessage: (envelope: Envelope) => void = () => undefined;

  private constructor(private readonly socket: Socket) {
    readLines(
      socket,
      Number.POSITIVE_INFINITY,
      (line) => this.receive(fromJson(line) as Incoming),
      () => undefined,
    );
    socket.on("error", () => socket.destroy());
    this.ended = new Promise((resolve) =>
      socket.on("close", () => {
        this.end ??= new PlenumError("Stopped", "The gateway has stopped.");
        for (const { reject } of this.waiting.values()) reject(this.end);
        resolve(this.end);
      }),
    );
  }

  /** Undefined if no gateway runs in the home. */
  static async ifRunning(home: Home): Promise<Client | undefined> {
    const open = (address: string): Promise<Socket> =>
      new Promise((resolve, reject) => {
        const socket: Socket = connect(address, () => resolve(socket)).on("error", reject);
      });
    try {
      // Any user could have made a socket at the spare path, so its owner must be the home's, or root.
      const hasSpare = [statSync(home.folder).uid, 0].some((uid) => isOwnFile(home.spareSocket, uid));
      const spare = hasSpare ? await open(home.spareSocket).catch(() => undefined) : undefined;
      return new Client(spare ?? (await withAddress(home.socket, open)));
    } catch (error) {
      if (["ENOENT", "ECONNREFUSED", "ENOTDIR"].includes(codeOf(error) ?? "")) return undefined;
      const advice = codeOf(error) === "EACCES" ? " Run this as the gateway's user, or join its group." : "";
      throw new PlenumError("Unreachable", `Cannot reach the gateway in ${home.folder}: ${reasonOf(error)}.${advice}`);
    }
  }

  static async connect(home: Home): Promise<Client> {
    const client = await Client.ifRunning(home);
    if (client) return client;
    throw new PlenumError(
      "NotRunning",
      `No gateway is running in ${home.folder}. "plenum run" starts one, and --home names another.`,
    );
  }

  call(peer: string, method: string, ...args: unknown[]): Promise<unknown> {
    return this.request({ peer, method, args });
  }

  /** Commands call a service through `clientOf`, which gives its methods their types. */
  request(request: RpcRequest): Promise<unknown> {
    return this.ask("call", request, request.timeout);
  }

  /** Resolves with the number of subscribers. */
  publish(topic: string, message: unknown, headers: Headers): Promise<number> {
    return this.ask("publish", { topic, message, headers }) as Promise<number>;
  }

  /** While a handler's promise is open, no more is read from the gateway. */
  async subscribe(prefix: string, handler: (envelope: Envelope) => Promise<unknown>): Promise<void> {
    let open = 0;
    this.onMessage = async (envelope) => {
      if (open++ === 0) this.socket.pause();
      await handler(envelope);
      if (--open === 0) this.socket.resume();
    };
    await this.ask("subscribe", { prefix });
  }

  [Symbol.dispose](): void {
    this.socket.destroy();
  }

  private async ask(method: string, params: object, timeout = DEFAULT_RPC_TIMEOUT): Promise<unknown> {
    if (this.end) throw this.end;
    const id = ++this.lastId;
    const answer = Promise.withResolvers<unknown>();
    this.waiting.set(id, answer);
    this.socket.write(`${toJson({ jsonrpc: "2.0", id, method, params })}\n`);
    const late = (): Error =>
      new PlenumError("Timeout", `The gateway did not answer within ${formatDuration(timeout + GRACE)}.`);
    return withDeadline(systemClock, timeout + GRACE, answer.promise, late).finally(() => this.waiting.delete(id));
  }

  private receive({ id, result, error, params }: Incoming): void {
    const failure = error && new PlenumError(error.data.code, error.message);
    if (params) this.onMessage(params);
    else if (typeof id !== "number") this.end = failure;
    else if (failure) this.waiting.get(id)?.reject(failure);
    else this.waiting.get(id)?.resolve(result);
  }
}
