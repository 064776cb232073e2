// The cipher suites of OpenADR 2.0b, and what to do when a VTN refuses the handshake.
import type { Settings } from "./config.ts";

const ECC_SUITE = "ECDHE-ECDSA-AES128-SHA256";
const RSA_SUITE = "AES128-SHA256";

/** Both are old, so they come after the usual suites, and only a VTN with nothing better gets one. */
export const PROFILE_CIPHERS = [ECC_SUITE, RSA_SUITE];

/** Sentences to add to `failure`, an error of `askWeb`. Empty if the handshake cannot be the cause. */
export async function handshakeAdvice(failure: string, { vtn_url, cert }: Settings): Promise<string> {
  // Bun and OpenSSL say this of a key or certificate that they cannot load.
  if (cert && /FailedToOpenSocket|routines::/.test(failure))
    return `Check that "cert", "key" and "ca" are PEM files, and that the key is the certificate's, with no passphrase.`;
  // Some servers refuse a handshake by closing the connection, with no TLS alert.
  const isReset = /^https/i.test(vtn_url) && failure.includes("connection reset");
  if (!isReset && !failure.includes("TLS handshake")) return "";
  const { getCiphers } = await import("node:tls");
  return [
    isReset && "If that goes on, the VTN refuses the TLS handshake.",
    cert
      ? `Ask the VTN's operator whether it accepts the certificate ${cert}.`
      : 'The VTN may want a certificate of this VEN: give "cert" and "key".',
    "Check that vtn_url has the port for TLS 1.2 or later.",
    !getCiphers().includes(RSA_SUITE.toLowerCase()) &&
      `This build cannot offer 2.0b's RSA suite, TLS_RSA_WITH_AES_128_CBC_SHA256. If the VTN has no other, ask for its ECC suite or one with GCM, or run Plenum's Node build.`,
  ]
    .filter(Boolean)
    .join(" ");
}
