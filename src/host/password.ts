/** OWASP's least for argon2id, which a small board can spare: 19 MiB, and two passes. It runs off the event loop. */
export const hashPassword = (password: string): Promise<string> =>
  Bun.password.hash(password, { algorithm: "argon2id", memoryCost: 19_456, timeCost: 2 });

export const matchesHash = (password: string, hash: string): Promise<boolean> => Bun.password.verify(password, hash);
