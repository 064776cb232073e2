import { X509Certificate } from "node:crypto";
import { messageOf } from "../../../src/common/errors.ts";
import { revealSecret } from "../../../src/config/secrets.ts";
import type { HttpConfig } from "../../../src/site/http.ts";
import type { State } from "../../../src/store/state.ts";
import { loadX509, newKeys } from "../manager/packaging/certificates.ts";

export interface TlsKeyPair {
  cert: string;
  key: string;
}

/** Clients pin it, so it need never expire, and a board whose clock is wrong cannot make it invalid. */
async function generate(): Promise<TlsKeyPair> {
  const [x509, { keys, pem, signingAlgorithm }] = [await loadX509(), await newKeys()];
  const dates = { notBefore: new Date("2000-01-01"), notAfter: new Date("9999-12-31T23:59:59Z") };
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: "CN=Plenum",
    keys,
    signingAlgorithm,
    ...dates,
  });
  return { cert: certificate.toString("pem"), key: pem };
}

/** A new certificate is on disk before anyone can pin it. If it cannot be saved yet, `onUnsaved` is told why. */
export async function credentialsFor(
  { tls }: HttpConfig,
  state: State,
  onUnsaved?: (warning: string) => void,
): Promise<TlsKeyPair | undefined> {
  if (tls === false) return undefined;
  if (tls !== true) return { cert: revealSecret({ file: tls.cert }), key: revealSecret({ file: tls.key }) };
  const stored = (): TlsKeyPair | undefined => state.get("web", "certificate") as TlsKeyPair | undefined;
  if (stored()) return stored();
  const generated = await generate();
  // Another start may have made one meanwhile.
  const credentials = stored() ?? generated;
  state.put("web", "certificate", credentials);
  await state
    .saved()
    .catch((error) =>
      onUnsaved?.(
        `The new certificate is not saved yet, so a restart would change its fingerprint. ${messageOf(error)}`,
      ),
    );
  return credentials;
}

/** SHA-256, in hexadecimal. */
export const fingerprintOf = (cert: string | Buffer): string =>
  new X509Certificate(cert).fingerprint256.replaceAll(":", "").toLowerCase();
