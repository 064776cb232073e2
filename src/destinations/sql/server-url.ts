import { unescape as percentDecode } from "node:querystring";
import { type ServerAddress, TLS_MODES } from "../../host/types/sql.ts";
import type { ServerLocation } from "../kind.ts";
import { badUrl, hostOf } from "../service-url.ts";

/** How one database server is addressed. */
export interface SqlServerType {
  adapter: ServerAddress["adapter"];
  /** Like `postgres:`. Messages name the first. */
  schemes: readonly [string, ...string[]];
  port: number;
}

type UrlParts = Omit<ServerAddress, "adapter" | "tls" | "certificates" | "connectTimeout"> & {
  tls: ServerAddress["tls"] | undefined;
};

export const exampleUrl = ({ schemes }: SqlServerType): string => `${schemes[0]}//user@host/database`;

/** Its error never quotes the address, which may hold a password. */
export function parseServerUrl(type: SqlServerType, address: string): UrlParts {
  const url = URL.parse(address);
  const refuse = (fault: string): Error => badUrl(fault, exampleUrl(type));
  if (!type.schemes.some((scheme) => address.startsWith(`${scheme}//`))) {
    throw refuse(`does not start with the scheme ${type.schemes[0]}//`);
  }
  if (!url || url.hostname === "" || url.hash !== "" || url.pathname.includes("@")) {
    throw refuse('has no valid host. A password with signs in it belongs under "password"');
  }
  if (url.pathname.length <= 1) throw refuse("names no database");
  if (url.username === "") throw refuse("names no user");
  const tls = TLS_MODES.find((mode) => url.search === `?sslmode=${mode}`);
  if (url.search !== "" && !tls) throw refuse(`may only end in ?sslmode= with one of ${TLS_MODES.join(", ")}`);
  return {
    hostname: hostOf(url),
    port: url.port === "" ? type.port : Number(url.port),
    username: percentDecode(url.username),
    password: percentDecode(url.password),
    database: percentDecode(url.pathname.slice(1)),
    tls,
  };
}

export function locateSqlServer(type: SqlServerType, address: string): ServerLocation {
  const { hostname: host, port, tls } = parseServerUrl(type, address);
  return { tcp: { host, port }, tls: tls === "disable" ? "none" : "negotiated" };
}
