import { execFileSync } from "node:child_process";
import { scratch } from "./scratch.ts";

/** A folder with `ca.crt`, and the `.crt` and `.key` of `server`, for 127.0.0.1, and of `client`. `other.crt` signs neither. */
export function certificates(t, keyKind = "ec -pkeyopt ec_paramgen_curve:P-256") {
  const folder = scratch(t);
  const make = (name, subject, ...more) =>
    execFileSync(
      "openssl",
      [
        ...`req -x509 -newkey ${keyKind} -nodes -days 2`.split(" "),
        ...["-subj", `/CN=${subject}`, "-keyout", `${name}.key`, "-out", `${name}.crt`, ...more],
      ],
      { cwd: folder, stdio: "pipe" },
    );
  const signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"];
  make("ca", "Test CA");
  make("other", "Other CA");
  make("server", "server", ...signed, "-addext", "subjectAltName=IP:127.0.0.1");
  make("client", "plenum", ...signed);
  return folder;
}

export const clientKeys = (folder) => ({
  ca: `${folder}/ca.crt`,
  cert: `${folder}/client.crt`,
  cert_key: `${folder}/client.key`,
});
