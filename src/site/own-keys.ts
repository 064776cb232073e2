import { type KeyPair, pairOf } from "../common/curve.ts";
import { messageOf, PlenumError } from "../common/errors.ts";
import type { State } from "../store/state.ts";
import type { Site } from "./site.ts";
import { revealKey } from "./vip/read.ts";

/** New keys that may not be on disk yet: the state that has them, by public key. */
const unsaved = new Map<string, State>();

/** The gateway's keys, as a server and as a client. They are made when first needed, so copies of an image differ. */
export function ownKeys(state: State, site: Pick<Site, "vip"> | undefined): KeyPair {
  if (site?.vip?.secretKey) return pairOf(revealKey(site.vip.secretKey));
  const stored = state.get("vip", "secret-key") as string | undefined;
  const pair = pairOf(stored);
  if (stored !== undefined) return pair;
  state.put("vip", "secret-key", pair.secret);
  unsaved.set(pair.public, state);
  keysSaved(pair).catch(() => undefined);
  return pair;
}

/** Rejects while a restart would lose the keys. For keys from an earlier run it resolves whatever the disk does. */
export async function keysSaved(keys: KeyPair): Promise<void> {
  try {
    await unsaved.get(keys.public)?.saved();
    unsaved.delete(keys.public);
  } catch (error) {
    throw new PlenumError(
      "NotSaved",
      `The gateway's new key is not saved yet, so a restart would change it. ${messageOf(error)}`,
    );
  }
}
