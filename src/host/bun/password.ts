import type { Host } from "../types/host.ts";

export const hashPassword: Host["hashPassword"] = (password, { memory, passes }) =>
  Bun.password.hash(password, { algorithm: "argon2id", memoryCost: memory, timeCost: passes });

export const matchesHash: Host["matchesHash"] = (password, hash) => Bun.password.verify(password, hash);
