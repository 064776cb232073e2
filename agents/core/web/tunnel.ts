// The API with no listener: for requests that come from Central, which has logged its user in.

import { PlenumError } from "../../../src/common/errors.ts";
import { hasRole } from "../../../src/common/roles.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { Editing } from "../../../src/site/editing/site-editor.ts";
import type { TunnelRequest } from "../../../src/vip/fleet-protocol.ts";
import type { Principal } from "../auth/principal.ts";
import { createApp, type RequestGate } from "./app.ts";
import type { WebParts } from "./parts.ts";
import { siteRoutes } from "./routes/all.ts";

export type Tunnel = (request: TunnelRequest) => Response | Promise<Response>;

export function openTunnel(context: ServiceContext, parts: Omit<WebParts, "editor">, editor: Editing): Tunnel {
  const principals = new WeakMap<Request, Principal>();
  const refuse = (): never => {
    throw new PlenumError("NotFound", "Only the API is served through Central.");
  };
  const gate: RequestGate = {
    requireOwnHost: refuse,
    requireOwnPage: refuse,
    principalOf: (request) => principals.get(request),
    admit(request, _client, needed) {
      const principal = principals.get(request) as Principal;
      if (hasRole(principal.role, needed)) return principal;
      throw new PlenumError(
        "Forbidden",
        `This needs the role ${needed}, and you have ${principal.role} at this gateway.`,
      );
    },
  };
  const answer = createApp(siteRoutes(context, { ...parts, editor }), gate);
  return ({ visitor: principal, method, path, body, gzip }) => {
    const request = new Request(`http://gateway${path}`, {
      method,
      body,
      headers: { "Content-Type": "application/json", ...(gzip && { "Accept-Encoding": "gzip" }) },
    });
    principals.set(request, principal);
    return answer(request, "");
  };
}
