// What a built-in kind of destination supplies. Each has a folder here, and a line in list.ts.
import type { z } from "zod";
import type { UnixAccount } from "../common/account.ts";
import type { KeyPair } from "../common/curve.ts";
import type { Finding } from "../common/findings.ts";
import type { Destination, OpenDestination } from "./destination.ts";

/** Where a destination's `url` leads. */
export interface ServerLocation {
  /** Absent where the server is not reached over TCP. */
  tcp?: { host: string; port: number } | undefined;
  /** `negotiated`: the protocol starts in plain text, and may then switch to TLS. */
  tls: "none" | "immediate" | "negotiated";
}

/** What a kind may use while the site file is read. */
export interface DestinationLoadContext {
  /** Reports an error at one of the destination's keys. The text has no full stop. */
  fault(key: string, text: string): void;
  /** The value of one of its keys with YAML's own types, where the schema would leave it as text. */
  typed(key: string): unknown;
  /** Loads a file of the site's whose default export is a destination. */
  loadCode(use: string): Promise<OpenDestination>;
}

export interface GatewayFacts {
  site: { name: string; timezone: string };
  /** The gateway's own CURVE keys. They are made at the first call. */
  keys(): KeyPair;
}

/**
 * Keys with these names mean the same in every kind: `path`, `ca`, `cert` and `cert_key` are files, whose paths the
 * loader makes absolute; `url` is the server; and `use` is a file of code. Secrets are marked by `secretKey`.
 */
export interface DestinationKind<Schema extends z.ZodObject = z.ZodObject, Config = z.output<Schema>> {
  /** From `destinationKeys`. */
  schema: Schema;
  /** For a kind with a `url`. It throws if the url is wrong, and never quotes it, since it may hold a password. */
  locate?(url: string): ServerLocation;
  /** Checks what the schema cannot, and gives the settings for `open`. Undefined leaves the destination out. */
  read?(keys: z.output<Schema>, context: DestinationLoadContext): Promise<Config | undefined>;
  /** Is called for each connection. It should import the kind's code, so that a site without the kind never loads it. */
  open(config: Config, gateway: GatewayFacts): Promise<Destination>;
  /** For `plenum doctor`, in place of connecting to a `url`. `account` is the gateway's user. The text has no full stop. */
  examine?(config: Config, account: UnixAccount): Promise<Omit<Finding, "check">>;
  /** What `plenum doctor` advises when the destination can be reached, and deliveries fail even so. */
  adviceWhenFailing?: string;
}

export const defineDestinationKind = <Schema extends z.ZodObject, Config = z.output<Schema>>(
  kind: DestinationKind<Schema, Config>,
): DestinationKind<Schema, Config> => kind;
