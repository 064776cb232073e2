// The tokens that let a gateway join. Only their hashes are kept.

import { PlenumError } from "../../../src/common/errors.ts";
import { hashOf, newSecret } from "../../../src/common/tokens.ts";
import type { State } from "../../../src/store/state.ts";

const [OWNER, REVOKED] = ["central/invitations", "central/revoked"];
const MOST_OPEN = 10_000;

export interface Invitation {
  id: string;
  labels: string[];
  /** Gateways that may still join with it. */
  uses: number;
  /** Milliseconds since 1970. */
  created: number;
  expires: number;
}

/** The open invitations to join the fleet, and the keys that have been revoked. */
export class Invitations {
  private readonly byHash: Map<string, Invitation>;

  constructor(
    private readonly state: State,
    private readonly now: () => number,
  ) {
    this.byHash = new Map(state.entries(OWNER) as [string, Invitation][]);
  }

  get open(): Invitation[] {
    return [...this.byHash.values()].filter(({ expires }) => expires > this.now());
  }

  /** Returns its secret. */
  create(labels: string[], uses: number, lasts: number): string {
    const [secret, created] = [newSecret(), this.now()];
    for (const { id, expires } of this.byHash.values()) if (expires <= created) this.withdraw(id);
    if (this.byHash.size >= MOST_OPEN) throw new PlenumError("TooLarge", `There can be ${MOST_OPEN} invitations open.`);
    this.keep(hashOf(secret), { id: crypto.randomUUID().slice(0, 8), labels, uses, created, expires: created + lasts });
    return secret;
  }

  withdraw(id: string): void {
    const [hash, invitation] = this.byHash.entries().find(([, known]) => known.id === id) ?? [];
    if (!hash || !invitation) throw new PlenumError("UnknownInvitation", `There is no invitation "${id}".`);
    this.keep(hash, { ...invitation, uses: 0 });
  }

  /** The gateway still has its old token, which may have uses left. */
  noteRevoked(key: string): void {
    this.state.put(REVOKED, key, this.now());
  }

  /** It throws unless the key may join. */
  redeem(secret: string, key: string): { labels: string[]; spend(): void } {
    const hash = hashOf(secret);
    const invitation = this.byHash.get(hash);
    const revokedAt = this.state.get(REVOKED, key) as number | undefined;
    if (revokedAt !== undefined && revokedAt >= (invitation?.created ?? 0))
      throw new PlenumError("Refused", "It has revoked this gateway. Join with a new token.");
    if (!invitation || invitation.expires <= this.now())
      throw new PlenumError("Refused", "It does not take that token, which is used up, withdrawn or too old.");
    return { labels: invitation.labels, spend: () => this.keep(hash, { ...invitation, uses: invitation.uses - 1 }) };
  }

  private keep(hash: string, invitation: Invitation): void {
    if (invitation.uses > 0) {
      this.state.put(OWNER, hash, invitation);
      this.byHash.set(hash, invitation);
    } else {
      this.state.remove(OWNER, hash);
      this.byHash.delete(hash);
    }
  }
}
