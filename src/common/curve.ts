// CURVE keys, which VOLTTRON writes as 43 characters of base64url.
import { createPrivateKey, createPublicKey, randomBytes } from "node:crypto";

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
/** What goes before an X25519 key to make it PKCS #8. */
const PRIVATE_KEY_HEAD = Buffer.from("302e020100300506032b656e04220420", "hex");

export interface KeyPair {
  public: string;
  secret: string;
}

function fromZ85(text: string): Buffer | undefined {
  const digits = [...text].map((character) => Z85.indexOf(character));
  if (digits.length !== 40 || digits.includes(-1)) return undefined;
  const words = Array.from({ length: 8 }, (_, word) =>
    digits.slice(5 * word, 5 * word + 5).reduce((sum, digit) => 85 * sum + digit),
  );
  return words.every((word) => word < 2 ** 32) ? Buffer.from(Uint32Array.from(words).buffer).swap32() : undefined;
}

/** Takes each spelling that VOLTTRON does, told apart by length, and gives the usual one. */
export function parseKey(text: string): string | undefined {
  const isHex = /^([\da-f]{64}|[\da-f]{80})$/i.test(text);
  const isBase64 = /^([\w-]{43}=?|[\w-]{54}(==)?)$/.test(text);
  const bytes = Buffer.from(text, isHex ? "hex" : isBase64 ? "base64url" : "latin1");
  return (bytes.length === 32 && (isHex || isBase64) ? bytes : fromZ85(bytes.toString("latin1")))?.toString(
    "base64url",
  );
}

export const keyBytes = (key: string): Buffer => Buffer.from(key, "base64url");

export function pairOf(secret: string = randomBytes(32).toString("base64url")): KeyPair {
  const key = createPrivateKey({
    key: Buffer.concat([PRIVATE_KEY_HEAD, keyBytes(secret)]),
    format: "der",
    type: "pkcs8",
  });
  return { public: createPublicKey(key).export({ format: "jwk" }).x as string, secret };
}
