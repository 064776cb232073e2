import { resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { z } from "zod";
import { attempt, PlenumError, reasonOf } from "../common/errors.ts";
import { LARGEST_SECRET } from "./limits.ts";
import { readText } from "./text-file.ts";

export const SECRET_KEYS = ["url", "password", "token", "key"];
/** Hiding a shorter one would only garble the words that it is part of. */
const SHORTEST_HIDDEN = 3;

export const secretSchema = z
  .union([z.string(), z.strictObject({ file: z.string() }), z.strictObject({ env: z.string() })], {
    error: "must be text, { file: PATH } or { env: NAME }",
  })
  .meta({ takes: "secret" });
export type Secret = z.output<typeof secretSchema>;

/** Reads a secret afresh, so that a changed file takes effect at the next connection. A file's path starts from `folder`. */
export function revealSecret(secret: Secret, folder = "."): string {
  if (typeof secret === "string") return secret;
  if ("env" in secret) {
    const value = process.env[secret.env];
    if (value === undefined) throw new PlenumError("NoSecret", `the environment variable ${secret.env} is not set`);
    return value;
  }
  try {
    return readText(resolve(folder, secret.file), LARGEST_SECRET).replace(/\n+$/, "");
  } catch (error) {
    throw new PlenumError("NoSecret", `cannot read ${secret.file}: ${reasonOf(error)}`);
  }
}

export function anchorSecret(secret: Secret, folder: string): Secret {
  return typeof secret === "object" && "file" in secret ? { file: resolve(folder, secret.file) } : secret;
}

/** The contents of the files that `ca`, `cert` and `cert_key` name. */
export function revealCertificates(
  files: Partial<Record<"ca" | "cert" | "cert_key", string | undefined>>,
): Record<"ca" | "cert" | "key", string | undefined> {
  const [ca, cert, key] = [files.ca, files.cert, files.cert_key].map((file) => file && revealSecret({ file }));
  return { ca, cert, key };
}

/** Each secret of a destination, in each spelling that it is sent in. */
export function secretsOf(destination: object): string[] {
  return SECRET_KEYS.flatMap((key) => {
    const text = attempt(() => revealSecret(Reflect.get(destination, key) ?? "")) ?? "";
    const secret =
      key === "url" ? percentDecode(/secretkey=([^&#]*)/i.exec(text)?.[1] ?? URL.parse(text)?.password ?? "") : text;
    const asLogin = Buffer.from(`${Reflect.get(destination, "user")}:${secret}`).toString("base64");
    return secret === "" ? [] : [secret, encodeURIComponent(secret), asLogin];
  });
}

export const redact = (text: string, secrets: readonly string[]): string =>
  secrets.reduce((clean, secret) => (secret.length < SHORTEST_HIDDEN ? clean : clean.replaceAll(secret, "***")), text);

export const soundsSecret = (key: string): boolean =>
  /^(pass|pwd|secret|token|(api_?)?key\b|credential|url)/i.test(key);

/** A slip such as `password:abc` or `password: ab,c` turns a secret into a key with no value. */
export function mayHoldSecret(keys: Record<string, unknown>, key: string): boolean {
  return (keys[key] ?? "") === "" && !SECRET_KEYS.includes(key) && Object.keys(keys).some(soundsSecret);
}
