// Judges the contents of a certificate's file, for `plenum check` and `plenum doctor`.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { DAY } from "../common/duration.ts";
import { attempt } from "../common/errors.ts";
import { type Finding, findingMakersFor } from "../common/findings.ts";
import { decodeText } from "./text-file.ts";

const EXPIRY_NOTICE = 30 * DAY;
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export interface PemFile {
  /** For messages. */
  name: string;
  text: string;
}

/** The text is decoded as for a connection. A binary file has none, and so holds no certificate. */
export const pemFile = (name: string, bytes: Uint8Array): PemFile => ({
  name,
  text: attempt(() => decodeText(bytes).text) ?? "",
});

/** `isOfKey` says that the fault is in the key's file. `now` is milliseconds since 1970. */
export function judgeCertificate(cert: PemFile, key: PemFile | undefined, now: number): Finding & { isOfKey?: true } {
  const { ok, warning, problem } = findingMakersFor("certificates");
  const all = attempt(() => (cert.text.match(PEM_CERTIFICATE) ?? []).map((pem) => new X509Certificate(pem)));
  if (!all) return problem(`${cert.name} holds a damaged certificate.`, "Copy it again.");
  const [first] = all;
  if (!first)
    return problem(
      `${cert.name} holds no certificate.`,
      'It must be PEM: "openssl x509 -inform der" converts the other form.',
    );
  if (key) {
    const privateKey = attempt(() => createPrivateKey({ key: key.text, passphrase: "" }));
    if (!privateKey)
      return { ...problem(`${key.name} holds no private key.`, "It must be PEM, with no passphrase."), isOfKey: true };
    if (!attempt(() => first.checkPrivateKey(privateKey)))
      return { ...problem(`${key.name} is not the key of ${cert.name}.`, "Copy the pair again."), isOfKey: true };
  }
  // Of a list of signers, one that is still good may be the one that matters.
  const endOf = ({ validTo }: X509Certificate): Date => new Date(validTo);
  const chosen = key ? first : all.reduce((a, b) => (endOf(b) > endOf(a) ? b : a));
  const [from, to] = [new Date(chosen.validFrom), endOf(chosen)];
  const day = to.toISOString().slice(0, 10);
  if (now < from.getTime())
    return problem(`${cert.name} is not valid until ${from.toISOString()}.`, "Check the clock.");
  if (now > to.getTime()) return problem(`${cert.name} expired on ${day}.`, "Renew it, or check the clock.");
  return to.getTime() - now < EXPIRY_NOTICE
    ? warning(`${cert.name} expires on ${day}.`, "Renew it.")
    : ok(`${cert.name} is good until ${day}.`);
}
