// A package is larger than one message may be, so it comes in pieces.

import { z } from "zod";
import { MINUTE } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import type { Cancel, Clock } from "../../../../src/kernel/clock.ts";
import { returns } from "../../../../src/kernel/contract.ts";
import { LARGEST_ARCHIVE, tooLarge } from "./archive.ts";

const PIECE = 1 << 18;
const MOST_AT_ONCE = 4;
const LONGEST_PAUSE = MINUTE;

/** For the contract of a service that takes packages. `data` is base64, and calls with one `id` are joined. */
export const uploadMethod = { params: { id: z.string().max(64), data: z.string() }, result: returns() };

interface Piece {
  id: string;
  data: string;
}

/** Sends a package to a service's `upload` method. Returns the name by which its other methods take the package. */
export async function upload(bytes: Buffer, service: { upload(piece: Piece): Promise<void> }): Promise<string> {
  if (bytes.length > LARGEST_ARCHIVE) throw tooLarge();
  const id = crypto.randomUUID();
  for (let at = 0; at === 0 || at < bytes.length; at += PIECE)
    await service.upload({ id, data: bytes.toString("base64", at, at + PIECE) });
  return id;
}

/** Packages that are arriving. They are only in memory, so one that is cut off leaves nothing behind. */
export class Uploads {
  /** By id and caller. */
  private readonly open = new Map<string, { pieces: Buffer[]; size: number; cancel: Cancel }>();

  constructor(private readonly clock: Clock) {}

  add({ id, data }: Piece, caller: string): void {
    const key = `${id} ${caller}`;
    const { pieces = [], size = 0 } = this.open.get(key) ?? {};
    const piece = Buffer.from(data, "base64");
    this.drop(key);
    if (size + piece.length > LARGEST_ARCHIVE) throw tooLarge();
    if (this.open.size >= MOST_AT_ONCE) this.drop(this.open.keys().next().value as string);
    this.open.set(key, {
      pieces: [...pieces, piece],
      size: size + piece.length,
      cancel: this.clock.after(LONGEST_PAUSE, () => this.drop(key)),
    });
  }

  /** The whole package, which is then forgotten here. */
  take(id: string, caller: string): Buffer {
    const key = `${id} ${caller}`;
    const pieces = this.open.get(key)?.pieces;
    if (!pieces) throw new PlenumError("Busy", "The package did not arrive whole. Try again.");
    this.drop(key);
    return Buffer.concat(pieces);
  }

  private drop(key: string): void {
    this.open.get(key)?.cancel();
    this.open.delete(key);
  }
}
