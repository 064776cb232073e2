import { PlenumError } from "../common/errors.ts";
import type { ServerLocation } from "./kind.ts";

export const HTTP_EXAMPLE = "https://host:8086";

/** Without the brackets of an IPv6 address. */
export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, "");

export const badUrl = (fault: string, example: string): PlenumError =>
  new PlenumError("BadUrl", `its url ${fault}. Write it like ${example}`);

/** For a protocol whose scheme gains an "s" with TLS. `ports` are the usual ones, without TLS and with it. */
export function locateService(
  address: string,
  { scheme, ports, example }: { scheme: string; ports: [plain: number, secure: number]; example: string },
): ServerLocation {
  const url = URL.parse(address);
  const isSecure = address.startsWith(`${scheme}s://`);
  if (!url?.hostname || !(isSecure || address.startsWith(`${scheme}://`)))
    throw badUrl(`does not start with the scheme ${scheme}s:// or ${scheme}:// and a host`, example);
  const port = Number(url.port) || ports[isSecure ? 1 : 0];
  return { tcp: { host: hostOf(url), port }, tls: isSecure ? "immediate" : "none" };
}

export function locateWebService(address: string): ServerLocation {
  const url = URL.parse(address);
  if (url?.username || url?.search)
    throw badUrl("has a login or a query, which belong under their own keys", HTTP_EXAMPLE);
  return locateService(address, { scheme: "http", ports: [80, 443], example: HTTP_EXAMPLE });
}
