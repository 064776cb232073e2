import { randomBytes } from "node:crypto";
import { promisify } from "node:util";
import { lazily } from "../../common/lazily.ts";
import type { Host } from "../types/host.ts";
import { systemLibrary } from "./koffi.ts";

/** As Bun has them. */
const [SALT_BYTES, HASH_BYTES, LANES] = [32, 32, 1];
const LONGEST_ENCODING = 256;
const MISMATCH = -35;

const argon2 = lazily(() => {
  const library = systemLibrary("libargon2.so.1");
  const inThread = (signature: string): ((...args: unknown[]) => Promise<number>) =>
    promisify(library.func(signature).async) as never;
  return {
    hash: inThread(
      "int argon2id_hash_encoded(uint, uint, uint, void *, size_t, void *, size_t, size_t, void *, size_t)",
    ),
    verify: inThread("int argon2id_verify(str, void *, size_t)"),
    describe: library.func("str argon2_error_message(int)"),
  };
});

const failure = (status: number): Error => new Error(`argon2: ${argon2().describe(status)}`);

/** The buffers of calls that are under way, which must not be collected before those end. */
const inUse = new Set<Buffer[]>();

async function keeping(buffers: Buffer[], call: Promise<number>): Promise<number> {
  inUse.add(buffers);
  return call.finally(() => inUse.delete(buffers));
}

export const hashPassword: Host["hashPassword"] = async (password, { memory, passes }) => {
  const [bytes, salt, encoded] = [Buffer.from(password), randomBytes(SALT_BYTES), Buffer.alloc(LONGEST_ENCODING)];
  const status = await keeping(
    [bytes, salt, encoded],
    argon2().hash(passes, memory, LANES, bytes, bytes.length, salt, salt.length, HASH_BYTES, encoded, encoded.length),
  );
  if (status !== 0) throw failure(status);
  return encoded.toString("latin1", 0, encoded.indexOf(0));
};

export const matchesHash: Host["matchesHash"] = async (password, hash) => {
  const bytes = Buffer.from(password);
  const status = await keeping([bytes], argon2().verify(hash, bytes, bytes.length));
  if (status !== 0 && status !== MISMATCH) throw failure(status);
  return status === 0;
};
