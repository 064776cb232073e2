import { z } from "zod";
import { messageOf, PlenumError } from "../../../../src/common/errors.ts";
import { ROLES } from "../../../../src/common/roles.ts";
import type { ServiceContext } from "../../../../src/kernel/service.ts";
import type { HttpConfig } from "../../../../src/site/http.ts";
import { hashOfNew, type Users } from "../../auth/users.ts";
import type { Authenticator } from "../authenticator.ts";
import { type RouteRequest, route } from "../route.ts";

const [name, password] = [z.string().max(64), z.string().max(1024)];

export function accessRoutes({ log }: ServiceContext, users: Users, authenticator: Authenticator, config: HttpConfig) {
  const withCookie = ({ request }: RouteRequest, secret?: string): Response =>
    Response.json({}, { headers: { "Set-Cookie": authenticator.cookieFor(request, secret) } });
  // A login does not wait for the disk. If its session is lost, the user only has to log in again.
  const enter = (visit: RouteRequest, user: string): Response =>
    withCookie(visit, users.openSession(user, config.sessionTime));
  /** The session opens before the wait, so that removing the user meanwhile ends it too. */
  async function enterWhenSaved(visit: RouteRequest, user: string): Promise<Response> {
    const response = enter(visit, user);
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
        visitor: authenticator.visitorOf(request) ?? null,
        has_users: users.list().length > 0,
      }),
    ),
    route("post /session", "none", "Logs in, and sets a cookie.", { name, password }, async (given, visit) => {
      await authenticator.guardGuess(
        visit.client,
        () => users.isPasswordOf(given.name, given.password),
        "The name or the password is wrong.",
      );
      log.info(`${given.name} logged in from ${visit.client}.`);
      return enter(visit, given.name);
    }),
    route("delete /session", "none", "Logs out.", {}, async (_, visit) => {
      const secret = authenticator.sessionOf(visit.request) ?? "";
      const user = users.userOf(secret);
      if (!user) return withCookie(visit);
      users.closeSession(secret);
      // The browser must lose its cookie whatever the disk does.
      await users.saved().catch((error) => log.warn(`${user.name} logged out. ${messageOf(error)}`));
      return withCookie(visit);
    }),
    route(
      "post /setup",
      "none",
      "Makes the first admin, with the secret of a one-time link, and logs in.",
      { link: z.string().max(100), name, password },
      async (given, visit) => {
        const refusal =
          'That link has been used, or is too old. "plenum user link" prints another, while there is no admin.';
        await authenticator.guardGuess(visit.client, () => users.isLink(given.link), refusal);
        const hash = await hashOfNew(given.password);
        if (!users.isLink(given.link)) throw new PlenumError("Unauthorized", refusal);
        users.add(given.name, "admin", hash);
        log.info(`${given.name} is the first admin, from ${visit.client}.`);
        return enterWhenSaved(visit, given.name);
      },
    ),
    route(
      "put /password",
      "reader",
      "Changes the user's own password, and ends their other sessions.",
      { old: password, password },
      async (given, visit) => {
        const { kind, name: user } = visit.visitor;
        if (kind !== "user") throw new PlenumError("InvalidParams", "A token has no password.");
        await authenticator
          .guardGuess(visit.client, () => users.isPasswordOf(user, given.old), "")
          .catch((error) => {
            throw error.code === "Unauthorized"
              ? new PlenumError("InvalidParams", "The present password is wrong.")
              : error;
          });
        users.setHash(user, await hashOfNew(given.password));
        return enterWhenSaved(visit, user);
      },
    ),
    route("get /users", "admin", "The users, with their roles and open sessions.", {}, () => users.list()),
    route(
      "post /users",
      "admin",
      "Adds a user.",
      { name, password, role: z.enum(ROLES) },
      async (given, { visitor }) => {
        users.add(given.name, given.role, await hashOfNew(given.password));
        log.info(`${visitor.name} added the ${given.role} ${given.name}.`);
        await users.saved();
      },
    ),
    route("delete /users/{name}", "admin", "Removes a user.", { name }, (given, { visitor }) => {
      if (visitor.kind === "user" && visitor.name === given.name)
        throw new PlenumError("InvalidParams", "You cannot remove yourself.");
      users.remove(given.name);
      log.info(`${visitor.name} removed the user ${given.name}.`);
      return users.saved();
    }),
    route("delete /sessions/{name}", "admin", "Ends all of a user's sessions.", { name }, (given) => {
      users.revoke(given.name);
      return users.saved();
    }),
  ];
}
