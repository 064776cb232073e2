// A service is an agent that offers exactly the methods of its contract. Every built-in agent is one.
import type { z } from "zod";
import { PlenumError } from "../common/errors.ts";
import type { Reference } from "../common/references.ts";
import { type AgentContext, type AgentDefinition, defineAgent } from "./agent.ts";
import { audited } from "./audited.ts";
import type { RpcSender } from "./client.ts";
import { auditSubjectOf, type Contract, type MethodSpec, type ParamsOf, type ResultOf } from "./contract.ts";
import { type CallInfo, checkedMethod, type Method, plainMethod } from "./rpc.ts";

/** Its `rpc` has no `export`, so a method that the contract does not declare cannot be offered. */
export type ServiceContext<Config = unknown> = Omit<AgentContext<Config>, "rpc"> & { readonly rpc: RpcSender };

/** A function for each of these methods of the contract, by default all. */
export type Handlers<Declared extends Contract, Names extends keyof Declared["methods"] = keyof Declared["methods"]> = {
  [Name in Names]: (
    params: ParamsOf<Declared["methods"][Name]>,
    info: CallInfo,
  ) => ResultOf<Declared["methods"][Name]> | Promise<ResultOf<Declared["methods"][Name]>>;
};

export type Service<Config = unknown> = AgentDefinition<Config> & { readonly contract: Contract };

type AnyHandler = (params: unknown, info: CallInfo) => unknown;
/** `Names` are those of the handlers that are given. One for an undeclared method is a type error. */
type ExactHandlers<Declared extends Contract, Names extends PropertyKey> = NoInfer<Handlers<Declared>> & {
  [Name in Names]: Name extends keyof Declared["methods"] ? unknown : "is not in the contract";
};

/** The contract of a service that only uses the bus. */
export const NO_METHODS = { methods: {} } as const satisfies Contract;

function methodOf(name: string, spec: MethodSpec, handler: AnyHandler, rpc: RpcSender): Method {
  const { params, orderFor, callers, audit } = spec;
  const handle: AnyHandler = (given, info) => {
    if (callers && !callers.only.includes(info.caller)) throw new PlenumError("Forbidden", callers.refusal);
    if (callers || typeof audit !== "object") return handler(given, info);
    return audited(rpc, { who: info.caller, ...auditSubjectOf(audit, given as object) }, () => handler(given, info));
  };
  if (params) return checkedMethod(name, { params, ...(orderFor && { orderFor }) }, handle);
  return (args, kwargs, info) => plainMethod(name, () => handle({}, info))(args, kwargs, info);
}

/** The contract's methods by name, each of which checks its arguments and then runs its handler. */
export function methodsOf<Declared extends Contract>(
  { methods }: Declared,
  handlers: NoInfer<Handlers<Declared>>,
  rpc: RpcSender,
): Map<string, Method> {
  const entries = Object.entries(methods).map(([name, spec]): [string, Method] => {
    const handler = (handlers as Record<string, AnyHandler>)[name];
    if (!handler) throw new PlenumError("MethodNotFound", `The contract declares "${name}", which has no handler.`);
    return [name, methodOf(name, spec, handler, rpc)];
  });
  return new Map(entries);
}

/** Carries calls straight to handlers that are not on the bus, with their arguments checked. It checks no role. */
export function localSender<Declared extends Contract>(
  contract: Declared,
  handlers: NoInfer<Handlers<Declared>>,
  caller: string,
): RpcSender {
  const sender: RpcSender = {
    async request({ method, args = [], kwargs = {} }) {
      const found = methods.get(method);
      if (!found) throw new PlenumError("MethodNotFound", `There is no method "${method}".`);
      return found(args, kwargs, { caller });
    },
  };
  const methods = methodsOf(contract, handlers, sender);
  return sender;
}

/** As `defineAgent`, but `start` returns the handlers of the contract's methods. */
export function defineService<
  Declared extends Contract,
  Names extends PropertyKey,
  Config = Record<string, never>,
>(definition: {
  name: string;
  contract: Declared;
  config?: z.ZodType<Config>;
  references?(config: Config): readonly Reference[];
  start(context: ServiceContext<Config>): ExactHandlers<Declared, Names> | Promise<ExactHandlers<Declared, Names>>;
}): Service<Config> {
  const { contract } = definition;
  const agent = defineAgent<Config>({
    ...definition,
    start(context) {
      const handlers = definition.start(context);
      const offer = (ready: Handlers<Declared>): void => {
        for (const [name, method] of methodsOf(contract, ready, context.rpc))
          context.rpc.export(name, { whole: true }, method);
      };
      // A start that does not wait must answer calls from its first turn on.
      return handlers instanceof Promise ? handlers.then(offer) : offer(handlers);
    },
  });
  return { ...agent, contract };
}
