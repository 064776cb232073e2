// Typed calls to a service. A caller needs only the type of the service's contract, so it loads none of its code.
import type { Contract, InputOf, ResultOf } from "./contract.ts";
import type { RpcRequest } from "./rpc.ts";

/** Whatever can carry a call: an agent's `rpc`, or a command's connection to the gateway. */
export interface RpcSender {
  request(request: RpcRequest): Promise<unknown>;
}

/** The parameters may be left out where none of them is required. */
export type ArgumentsFor<Params> = Record<never, never> extends Params ? [params?: Params] : [params: Params];

/** Each method takes its parameters by name, and rejects with a `PlenumError`. */
export type ClientOf<Service extends Contract> = {
  [Name in keyof Service["methods"]]: (
    ...params: ArgumentsFor<InputOf<Service["methods"][Name]>>
  ) => Promise<ResultOf<Service["methods"][Name]>>;
};

export type IdentityOf<Service> = Service extends { identity: infer Identity extends string } ? Identity : string;

/** Like `clientOf<DriverContract>(rpc, "platform.driver").status()`. `timeout` is in milliseconds. */
export function clientOf<Service extends Contract>(
  sender: RpcSender,
  peer: IdentityOf<Service>,
  { timeout }: { timeout?: number | undefined } = {},
): ClientOf<Service> {
  const methodNamed = (method: string) => (kwargs?: Record<string, unknown>) =>
    sender.request({ peer, method, kwargs: kwargs ?? {}, timeout });
  return new Proxy({} as ClientOf<Service>, {
    // `await` and async functions look for `then`, and must not take the client for a promise.
    get: (_, name) => (typeof name === "string" && name !== "then" ? methodNamed(name) : undefined),
  });
}
