import type { Role } from "../../../src/common/roles.ts";

/** The form of a user's or a token's name, and that in words. */
export const NAME_PATTERN = /^[\w.@-]{1,64}$/;
export const NAME_RULE = 'up to 64 letters, digits, ".", "_", "@" and "-"';

/** Who an HTTP request is from. */
export interface Principal {
  kind: "user" | "token";
  name: string;
  role: Role;
  /** Of a token that has one. */
  version?: number | undefined;
}

/** Its name on the bus, and so in the audit trail. */
export const callerOf = ({ kind, name }: Principal): string => `${kind}:${name}`;

/** True of every reader, except a token with no version: that keeps the rights with which it was made. */
export const isReadOnly = ({ kind, role, version }: Omit<Principal, "name">): boolean =>
  role === "reader" && (kind === "user" || version !== undefined);
