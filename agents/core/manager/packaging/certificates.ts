// A CA, and the certificates of those who sign packages. A certificate's role is in its subject's title.
import type { webcrypto } from "node:crypto";
import { createPrivateKey, type X509Certificate } from "node:crypto";
import { DAY } from "../../../../src/common/duration.ts";
import { LEVELS, type Level } from "./package.ts";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const TITLE = "2.5.4.12";
const CODE_SIGNING = "1.3.6.1.5.5.7.3.3";

/** PEM. */
export interface Signer {
  cert: string;
  key: string;
}

export type Subject = Partial<Record<"C" | "ST" | "L" | "O" | "OU" | "CN", string>>;

const fieldOf = ({ subject }: X509Certificate, name: string): string | undefined =>
  new RegExp(`^${name}=(.*)`, "m").exec(subject)?.[1];

export const nameOf = (certificate: X509Certificate): string => `"${fieldOf(certificate, "CN") ?? ""}"`;

export const levelOf = (certificate: X509Certificate): Level | undefined =>
  LEVELS.find((level) => level === fieldOf(certificate, "title"));

/** The library is large, and needs another loaded first. */
export async function loadX509(): Promise<typeof import("@peculiar/x509")> {
  await import("reflect-metadata");
  return import("@peculiar/x509");
}

export async function newKeys(): Promise<{
  keys: webcrypto.CryptoKeyPair;
  pem: string;
  signingAlgorithm: typeof ALGORITHM;
}> {
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const pem = (await loadX509()).PemConverter.encode(
    await crypto.subtle.exportKey("pkcs8", keys.privateKey),
    "PRIVATE KEY",
  );
  return { keys, pem: `${pem}\n`, signingAlgorithm: ALGORITHM };
}

/** With no `issuer`, it is a CA. It is valid from long ago, since a board may boot with an old time. */
export async function createCertificate(
  subject: Subject,
  days: number,
  issuer?: { ca: Signer; level: Level },
): Promise<Signer> {
  const x509 = await loadX509();
  const { keys, pem, signingAlgorithm } = await newKeys();
  const fields = Object.entries({ ...subject, [TITLE]: issuer?.level }).filter(([, value]) => value);
  const name = new x509.Name(
    fields.map(([key, value]) => ({
      [key]: [key === "C" ? { printableString: value } : { utf8String: value }],
    })) as never,
  );
  const ca = issuer && new x509.X509Certificate(issuer.ca.cert);
  const caKey = issuer && createPrivateKey(issuer.ca.key).export({ type: "pkcs8", format: "der" });
  const { keyCertSign, digitalSignature } = x509.KeyUsageFlags;
  const certificate = await x509.X509CertificateGenerator.create({
    subject: name,
    issuer: ca?.subjectName ?? name,
    notBefore: new Date("2000-01-01"),
    notAfter: new Date(Date.now() + days * DAY),
    publicKey: keys.publicKey,
    signingKey: caKey ? await crypto.subtle.importKey("pkcs8", caKey, ALGORITHM, false, ["sign"]) : keys.privateKey,
    signingAlgorithm,
    extensions: [
      new x509.BasicConstraintsExtension(!ca, ca ? undefined : 0, true),
      new x509.KeyUsagesExtension(ca ? digitalSignature : keyCertSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      ...(ca
        ? [
            new x509.ExtendedKeyUsageExtension([CODE_SIGNING]),
            await x509.AuthorityKeyIdentifierExtension.create(ca.publicKey),
          ]
        : []),
    ],
  });
  return { cert: `${certificate.toString("pem")}\n`, key: pem };
}
