import { z } from "zod";
import { messageOf, PlenumError } from "../../../../src/common/errors.ts";
import type { ServiceContext } from "../../../../src/kernel/service.ts";
import type { HttpConfig } from "../../../../src/site/http.ts";
import { nameField, passwordField } from "../../auth/contract.ts";
import { hashOfNew, type Users } from "../../auth/users.ts";
import type { Authenticator } from "../authenticator.ts";
import { type RouteRequest, route } from "../route.ts";

const [name, password] = [nameField, passwordField];

export function accessRoutes({ log }: ServiceContext, users: Users, authenticator: Authenticator, config: HttpConfig) {
  const withCookie = ({ request }: RouteRequest, secret?: string): Response =>
    Response.json({}, { headers: { "Set-Cookie": authenticator.cookieFor(request, secret) } });
  // A login does not wait for the disk. If its session is lost, the user only has to log in again.
  const enter = (routeRequest: RouteRequest, user: string): Response =>
    withCookie(routeRequest, users.openSession(user, config.sessionTime));
  /** The session opens before the wait, so that removing the user meanwhile ends it too. */
  async function enterWhenSaved(routeRequest: RouteRequest, user: string): Promise<Response> {
    const response = enter(routeRequest, user);
    await users.saved();
    return response;
  }
  return [
    route(
      "get /session",
      "none",
      "Who is logged in, if anyone, and whether the gateway has any user.",
      {},
      (_, { request }) => ({
        visitor: authenticator.principalOf(request) ?? null,
        has_users: users.list().length > 0,
      }),
    ),
    route("post /session", "none", "Logs in, and sets a cookie.", { name, password }, async (given, routeRequest) => {
      await authenticator.guardGuess(
        routeRequest.client,
        () => users.isPasswordOf(given.name, given.password),
        "The name or the password is wrong.",
      );
      log.info(`${given.name} logged in from ${routeRequest.client}.`);
      return enter(routeRequest, given.name);
    }),
    route("delete /session", "none", "Logs out.", {}, async (_, routeRequest) => {
      const secret = authenticator.sessionOf(routeRequest.request) ?? "";
      const user = users.userOf(secret);
      if (!user) return withCookie(routeRequest);
      users.closeSession(secret);
      // The browser must lose its cookie whatever the disk does.
      await users.saved().catch((error) => log.warn(`${user.name} logged out. ${messageOf(error)}`));
      return withCookie(routeRequest);
    }),
    route(
      "post /setup",
      "none",
      "Makes the first admin, with the secret of a one-time link, and logs in.",
      { link: z.string().max(100), name, password },
      async (given, routeRequest) => {
        const refusal =
          'That link has been used, or is too old. "plenum user link" prints another, while there is no admin.';
        await authenticator.guardGuess(routeRequest.client, () => users.isLink(given.link), refusal);
        const hash = await hashOfNew(given.password);
        if (!users.isLink(given.link)) throw new PlenumError("Unauthorized", refusal);
        users.add(given.name, "admin", hash);
        log.info(`${given.name} is the first admin, from ${routeRequest.client}.`);
        return enterWhenSaved(routeRequest, given.name);
      },
    ),
    route(
      "put /password",
      "reader",
      "Changes the user's own password, and ends their other sessions.",
      { old: password, password },
      async (given, routeRequest) => {
        const { kind, name: user } = routeRequest.principal;
        if (kind !== "user") throw new PlenumError("InvalidParams", "A token has no password.");
        await authenticator
          .guardGuess(routeRequest.client, () => users.isPasswordOf(user, given.old), "")
          .catch((error) => {
            throw error.code === "Unauthorized"
              ? new PlenumError("InvalidParams", "The present password is wrong.")
              : error;
          });
        users.setHash(user, await hashOfNew(given.password));
        return enterWhenSaved(routeRequest, user);
      },
    ),
  ];
}
