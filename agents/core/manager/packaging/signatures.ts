// The chain of signatures. Each covers the one before it, and the parts that its signer answers for.
import { createPrivateKey, sign, verify, X509Certificate } from "node:crypto";
import { z } from "zod";
import { attempt, PlenumError } from "../../../../src/common/errors.ts";
import { type Files, refusal } from "./archive.ts";
import { levelOf, nameOf, type Signer } from "./certificates.ts";
import {
  checkFiles,
  hashes,
  hashOf,
  jsonPart,
  LEVELS,
  type Level,
  PARTS,
  type Package,
  packageOf,
  signaturePath,
} from "./package.ts";

const COVERED: Record<Level, string[]> = {
  creator: [PARTS.manifest, PARTS.contract],
  soi: [signaturePath("creator")],
  initiator: [signaturePath("soi"), PARTS.config],
  platform: [signaturePath("initiator"), PARTS.state],
};

const signatureSchema = z.object({ certificate: z.string(), files: hashes, signature: z.string() });

const signedBytes = (level: Level, files: Record<string, string>): Buffer =>
  Buffer.from(JSON.stringify(["plenum package", level, Object.entries(files).sort()]));

export const signedLevels = (files: Files): Level[] => LEVELS.filter((level) => files.has(signaturePath(level)));

function checkRole(level: Level, certificate: X509Certificate): void {
  const role = levelOf(certificate);
  if (role !== level)
    throw refusal(
      "WrongRole",
      `the ${level}'s certificate, ${nameOf(certificate)}, has the wrong role: ${role ?? "none"}`,
    );
}

function checkDates(whose: string, certificate: X509Certificate, now: number): void {
  const [from, to] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  const about = `${whose} certificate, ${nameOf(certificate)},`;
  if (now > to.getTime()) throw refusal("Expired", `${about} expired at ${to.toISOString()}`);
  if (now < from.getTime())
    throw refusal("Expired", `${about} is not valid before ${from.toISOString()}. Check the clock`);
}

/** Throws unless the package is unchanged since it was signed. It does not check who the signer is. */
function checkSignature(files: Files, level: Level): X509Certificate {
  const before = LEVELS[LEVELS.indexOf(level) - 1];
  if (before && !files.has(signaturePath(before)))
    throw refusal("WrongOrder", `its signatures are in the wrong order: the ${before} must sign before the ${level}`);
  const signed = jsonPart(files, signaturePath(level), signatureSchema);
  const certificate = attempt(() => new X509Certificate(signed.certificate));
  if (certificate) checkRole(level, certificate);
  const isSound =
    certificate &&
    attempt(() =>
      verify(
        "sha256",
        signedBytes(level, signed.files),
        certificate.publicKey,
        Buffer.from(signed.signature, "base64"),
      ),
    );
  if (!certificate || !isSound)
    throw refusal("ChangedFile", `${signaturePath(level)} has been changed, and does not match its certificate`);
  checkFiles(files, signed.files, COVERED[level], `the ${level} signed`);
  return certificate;
}

/** `part` is the contract, config or state that this level adds. Later signatures are dropped, since they covered this one. */
export function signPackage(given: Package, level: Level, signer: Signer, part?: Buffer): Package {
  const at = LEVELS.indexOf(level);
  const files = new Map(given.files);
  const before = LEVELS[at - 1];
  if (before && !files.has(signaturePath(before)))
    throw refusal("WrongOrder", `that is the wrong order: the ${before} must sign before the ${level}`);
  for (const earlier of LEVELS.slice(0, at)) checkSignature(files, earlier);
  for (const later of LEVELS.slice(at)) files.delete(signaturePath(later));
  if (level !== "platform") files.delete(PARTS.state);
  if (part) files.set(COVERED[level][1] as string, part);
  const [certificate, key] = [
    attempt(() => new X509Certificate(signer.cert)),
    attempt(() => createPrivateKey(signer.key)),
  ];
  if (!certificate || !key || !certificate.checkPrivateKey(key))
    throw new PlenumError("BadCertificate", `The ${level}'s certificate and key are not a pair in PEM.`);
  checkRole(level, certificate);
  checkDates(`the ${level}'s`, certificate, Date.now());
  const covered = Object.fromEntries(
    COVERED[level].flatMap((path) => (files.has(path) ? [[path, hashOf(files.get(path) as Buffer)]] : [])),
  );
  const signature = sign("sha256", signedBytes(level, covered), key).toString("base64");
  return packageOf(
    files.set(
      signaturePath(level),
      Buffer.from(JSON.stringify({ certificate: certificate.toString(), files: covered, signature })),
    ),
  );
}

/** Throws unless it is signed up to `last` at least, under the CAs in `trust`. Returns the signers' names. */
export function verifyPackage(
  { files }: Package,
  trust: readonly string[],
  now: number,
  last: Level = "initiator",
): Partial<Record<Level, string>> {
  const authorities = trust.map((pem) => new X509Certificate(pem));
  const signers: Partial<Record<Level, string>> = {};
  for (const level of signedLevels(files)) {
    const certificate = checkSignature(files, level);
    const authority = authorities.find((ca) => attempt(() => certificate.verify(ca.publicKey)));
    if (!authority)
      throw refusal(
        "ForeignCa",
        `the ${level}'s certificate, ${nameOf(certificate)}, is from a foreign CA, which is not trusted here`,
      );
    checkDates("the CA's", authority, now);
    checkDates(`the ${level}'s`, certificate, now);
    signers[level] = nameOf(certificate);
  }
  const lacking = LEVELS.slice(0, LEVELS.indexOf(last) + 1).find((level) => !signers[level]);
  if (lacking) throw refusal("Unsigned", `it is not signed by the ${lacking}`);
  if (files.has(PARTS.state) && !signers.platform)
    throw refusal("AddedFile", `${PARTS.state} has been added, and no platform has signed it`);
  return signers;
}
