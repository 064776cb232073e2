import { createHash, randomBytes } from "node:crypto";

export const newSecret = (): string => randomBytes(32).toString("base64url");

/** A token is 256 random bits, so a quick hash hides it as well as a slow one would. */
export const hashOf = (token: string): string => createHash("sha256").update(token).digest("hex");
