import { resolve } from "node:path";
import { parseKey } from "../../common/curve.ts";
import { codeOf, messageOf, PlenumError, reasonOf } from "../../common/errors.ts";
import type { Role } from "../../common/roles.ts";
import { isBuiltIn } from "../../common/topics.ts";
import { LARGEST_SITE_FILE } from "../../config/limits.ts";
import { anchorSecret, revealSecret, type Secret } from "../../config/secrets.ts";
import { decodeText } from "../../config/text-file.ts";
import type { Path } from "../../config/yaml-document.ts";
import type { LoadContext } from "../../drivers/load-context.ts";
import { parseRemoteAddress } from "../../vip/address.ts";
import { parseAuthFile } from "./auth-file.ts";
import type { Allowed, RemoteConfig, VipKeys } from "./schema.ts";

export interface VipConfig {
  listen: string[];
  allow: Allowed[];
  localRole: Role;
  secretKey: Secret | undefined;
}

export function revealKey(secret: Secret): string {
  const key = parseKey(revealSecret(secret).trim());
  if (key === undefined) throw new PlenumError("BadKey", "its secret key is not a key of 43 characters");
  return key;
}

/** For a key among an agent's own settings. `folder` is the site file's, from which a relative path starts. */
export const revealCurveKey = (secret: Secret, folder: string): string => revealKey(anchorSecret(secret, folder));

/** The service may have a variable, or the right to a file, that whoever checks the site lacks. */
export function checkSecret(
  path: Path,
  owner: string,
  { document, problems }: LoadContext,
  check: () => unknown,
): void {
  try {
    check();
  } catch (error) {
    problems[codeOf(error) === "NoSecret" ? "warn" : "error"](document.locate(path), `${owner}: ${messageOf(error)}.`);
  }
}

async function readAuthFile(file: string, { document, folder, problems, readFile }: LoadContext): Promise<Allowed[]> {
  const at = document.locate(["vip", "auth_file"]);
  try {
    const { allowed, skipped } = parseAuthFile(
      decodeText(await readFile(resolve(folder, file), LARGEST_SITE_FILE)).text,
    );
    for (const reason of skipped) problems.warn(at, `${file}: ${reason}, and lets nobody in that way.`);
    return allowed;
  } catch (error) {
    problems.error(at, `cannot read ${file}: ${error instanceof SyntaxError ? "it is not JSON" : reasonOf(error)}.`);
    return [];
  }
}

export async function readVip(keys: VipKeys, agents: readonly string[], loadContext: LoadContext): Promise<VipConfig> {
  const { document, folder, problems } = loadContext;
  const listed = keys.allow ?? [];
  for (const [index, { identity = "" }] of listed.entries())
    if (isBuiltIn(identity) || agents.includes(identity))
      problems.error(
        document.locate(["vip", "allow", index, "identity"]),
        `the identity "${identity}" belongs to an agent inside the gateway. Choose another.`,
      );
  const secretKey = keys.secret_key === undefined ? undefined : anchorSecret(keys.secret_key, folder);
  if (secretKey !== undefined) checkSecret(["vip", "secret_key"], "vip", loadContext, () => revealKey(secretKey));
  const more = keys.auth_file === undefined ? [] : await readAuthFile(keys.auth_file, loadContext);
  return { listen: keys.listen, allow: [...listed, ...more], localRole: keys.local_role, secretKey };
}

export function readRemotes(
  remotes: Record<string, RemoteConfig>,
  loadContext: LoadContext,
): Map<string, RemoteConfig> {
  const { document, folder, problems } = loadContext;
  return new Map(
    Object.entries(remotes).map(([name, keys]) => {
      if (!/^[\w.@-]{1,100}$/.test(name))
        problems.error(
          document.locate(["remotes", name], "key"),
          `a remote's name is up to 100 letters, digits, ".", "_", "@" and "-". Rename it.`,
        );
      const url = anchorSecret(keys.url, folder);
      checkSecret(["remotes", name, "url"], `remote ${name}`, loadContext, () => parseRemoteAddress(revealSecret(url)));
      return [name, { ...keys, url }];
    }),
  );
}
