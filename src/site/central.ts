// A gateway's `central` section.
import { z } from "zod";
import { DAY, HOUR, SECOND } from "../common/duration.ts";
import { PlenumError } from "../common/errors.ts";
import { ROLES } from "../common/roles.ts";
import { choice, duration } from "../config/scalars.ts";
import { anchorSecret, revealSecret, secretSchema } from "../config/secrets.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import { parseRemoteAddress, type VipAddress } from "../vip/address.ts";
import { USUAL_HEARTBEAT, USUAL_ROLLBACK_AFTER } from "../vip/fleet-protocol.ts";
import { checkSecret } from "./vip/read.ts";

export const centralSchema = z.strictObject({
  token: secretSchema.describe('What "plenum central invite" printed on Central.'),
  role: choice(ROLES).default("reader").describe("The highest that Central's users get here."),
  heartbeat: duration(100, HOUR).default(USUAL_HEARTBEAT).describe("Time between signs of life. Default: 2m."),
  rollback_after: duration(SECOND, DAY)
    .default(USUAL_ROLLBACK_AFTER)
    .describe("A change from Central is undone if Central cannot be reached for this long after it. Default: 5m."),
});
export type CentralConfig = z.output<typeof centralSchema>;

/** A token is Central's address, with its key and a secret. */
export function parseToken(token: string): { address: VipAddress; secret: string } {
  const secret = /[?&]token=([\w-]{1,100})(?:&|\s*$)/.exec(token)?.[1];
  if (secret === undefined || !token.trim().startsWith("tcp://"))
    throw new PlenumError(
      "BadUrl",
      'its token is not whole. It is all that "plenum central invite" prints, from tcp:// on',
    );
  return { address: parseRemoteAddress(token), secret };
}

export function readCentral(keys: CentralConfig, loadContext: LoadContext): CentralConfig {
  const token = anchorSecret(keys.token, loadContext.folder);
  checkSecret(["central", "token"], "central", loadContext, () => parseToken(revealSecret(token)));
  return { ...keys, token };
}
