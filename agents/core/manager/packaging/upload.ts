// A package is larger than one message may be, so it comes in pieces.
import { z } from "zod";
import { MINUTE } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import type { AgentContext } from "../../../../src/kernel/agent.ts";
import type { Cancel } from "../../../../src/kernel/clock.ts";
import { LARGEST_ARCHIVE, tooLarge } from "./archive.ts";

const PIECE = 1 << 18;
const MOST_AT_ONCE = 4;
const LONGEST_PAUSE = MINUTE;

/** Returns the upload's name. `call` calls the manager that is to have it. */
export async function upload(
  bytes: Buffer,
  call: (method: string, ...args: unknown[]) => Promise<unknown>,
): Promise<string> {
  if (bytes.length > LARGEST_ARCHIVE) throw tooLarge();
  const id = crypto.randomUUID();
  for (let at = 0; at === 0 || at < bytes.length; at += PIECE)
    await call("upload", id, bytes.toString("base64", at, at + PIECE));
  return id;
}

/** Uploads are only in memory, so one that is cut off leaves nothing. Returns how to take one. */
export function acceptUploads({ rpc, clock }: AgentContext): (id: string, caller: string) => Buffer {
  const open = new Map<string, { pieces: Buffer[]; size: number; cancel: Cancel }>();
  const drop = (key: string): void => {
    open.get(key)?.cancel();
    open.delete(key);
  };
  rpc.export("upload", { params: { id: z.string().max(64), data: z.string() } }, ({ id, data }, { caller }) => {
    const key = `${id} ${caller}`;
    const { pieces = [], size = 0 } = open.get(key) ?? {};
    const piece = Buffer.from(data, "base64");
    drop(key);
    if (size + piece.length > LARGEST_ARCHIVE) throw tooLarge();
    if (open.size >= MOST_AT_ONCE) drop(open.keys().next().value as string);
    open.set(key, {
      pieces: [...pieces, piece],
      size: size + piece.length,
      cancel: clock.after(LONGEST_PAUSE, () => drop(key)),
    });
  });
  return (id, caller) => {
    const pieces = open.get(`${id} ${caller}`)?.pieces;
    if (!pieces) throw new PlenumError("Busy", "The package did not arrive whole. Try again.");
    drop(`${id} ${caller}`);
    return Buffer.concat(pieces);
  };
}
