import { type KeyPair, pairOf } from "../common/curve.ts";
import type { Site } from "../config/site.ts";
import { revealKey } from "../config/vip/read.ts";
import type { State } from "../store/state.ts";

/** The gateway's keys, as a server and as a client. They are made when first needed, so copies of an image differ. */
export function ownKeys(state: State, site: Pick<Site, "vip"> | undefined): KeyPair {
  if (site?.vip?.secretKey) return pairOf(revealKey(site.vip.secretKey));
  const pair = pairOf(state.get("vip", "secret-key") as string | undefined);
  state.set("vip", "secret-key", pair.secret);
  return pair;
}
