// A contract declares each method of a service once. Handlers, clients, role checks, HTTP routes and OpenAPI follow from it.
import type { z } from "zod";
import type { Role } from "../common/roles.ts";
import type { Envelope } from "./bus.ts";

/** A call as it arrived, before its arguments are checked. */
export interface RawCall {
  args: readonly unknown[];
  kwargs: Readonly<Record<string, unknown>>;
}

/** A caller from outside the gateway's process, over VIP or HTTP. */
export interface OutsideCaller {
  identity: string;
  role: Role;
  /** Why it may not publish this message, or undefined if it may. */
  whyNotSend(message: Pick<Envelope, "topic" | "headers" | "message">): string | undefined;
}

/** What the audit trail says was done. The service adds who did it, and how it ended. */
export interface AuditSubject {
  action: string;
  /** In a contract, `{name}` stands for that parameter, as in "gateway {name}". */
  what: string;
}

/** Like "get /devices/{path}", under /api/v1. `{name}` is one part of the path, or at its end all the rest. */
export type RouteLine = `${"get" | "post" | "put" | "delete"} /${string}`;

export interface HttpSpec {
  route: RouteLine;
  /** For OpenAPI. */
  summary: string;
  /** Where the route takes other parameters than the method, such as numbers as text. Their values go to the method. */
  params?: z.ZodRawShape;
  /** The method's name for each of the route's parameters that it calls something else. */
  renamed?: Readonly<Record<string, string>>;
}

/** Holds a method's result type. It exists for the compiler only. */
export interface Returns<Result> {
  readonly type?: Result;
}

export interface MethodSpec {
  /** By name, in the order of a positional call. A method without them ignores positional arguments. */
  params?: z.ZodRawShape;
  /** The order of these positional arguments, where a method accepts a second order. */
  orderFor?(args: readonly unknown[]): readonly string[] | undefined;
  result: Returns<unknown>;
  /** The least role of a caller over VIP or HTTP. Agents in the gateway's process and the command line need none. */
  role: Role;
  /** For a reader's method that stores something. VIP readers may call it, but over HTTP a reader changes nothing. */
  closedToHttpReaders?: true;
  /** A further check of a caller over VIP or HTTP. It gives the reason for a refusal, or undefined. */
  guard?(call: RawCall, caller: OutsideCaller): string | undefined;
  /** Only these identities may call it, and all others get `refusal`. */
  callers?: { only: readonly string[]; refusal: string };
  /**
   * Puts each call in the audit trail, with how it ended. "handler": the handler does that itself, since it knows more
   * than the parameters say. A method with `callers` is audited by its HTTP route, which knows the user.
   */
  audit?: "handler" | AuditSubject;
  /** Milliseconds that a call may take, where the usual limit is too short. A caller may set its own. */
  timeout?: number;
  http?: HttpSpec;
}

export interface Contract {
  /** Absent where the site chooses the identity. */
  identity?: string;
  methods: Readonly<Record<string, MethodSpec>>;
  /** The least role for the methods that the kernel gives every agent, such as `inspect`. By default, reader. */
  kernelMethodsRole?: Role;
}

type ShapeOf<Spec> = Spec extends { params: infer Shape extends z.ZodRawShape } ? Shape : Record<never, never>;
/** What a caller gives. */
export type InputOf<Spec> = z.input<z.ZodObject<ShapeOf<Spec>>>;
/** What the handler gets. */
export type ParamsOf<Spec> = z.output<z.ZodObject<ShapeOf<Spec>>>;
export type ResultOf<Spec> = Spec extends { result: Returns<infer Result> } ? Result : never;

export const returns = <Result = void>(): Returns<Result> => ({});

/** It keeps names and routes as literal types, from which clients and handlers are typed. */
export const defineContract = <const Declared extends Contract>(contract: Declared): Declared => contract;

/** What the audit trail says of a call with these parameters, with each `{name}` filled in. */
export const auditSubjectOf = ({ action, what }: AuditSubject, params: object): AuditSubject => ({
  action,
  what: what.replace(/\{(\w+)\}/g, (_, name) => String(Reflect.get(params, name))),
});

/** Undefined for a method that the contract does not declare, such as "constructor". */
export const specOf = ({ methods }: Contract, name: string): MethodSpec | undefined =>
  Object.hasOwn(methods, name) ? methods[name] : undefined;

/** As much of a contract as the role check needs, and JSON can carry. A guard is code, so an admin stands in for it. */
export const accessRulesOf = ({ methods, kernelMethodsRole }: Contract): Contract => ({
  kernelMethodsRole,
  methods: Object.fromEntries(
    Object.entries(methods).map(([name, { role, guard, closedToHttpReaders, callers }]) => [
      name,
      { result: {}, role: guard ? "admin" : role, closedToHttpReaders, callers },
    ]),
  ),
});
