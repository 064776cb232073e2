// What the Node build takes from Debian, which keeps it patched. The release's packages depend on these.

/** Debian 13's. @peculiar/x509 needs it. */
export const OLDEST_NODE = "20.19";

export const LIBRARIES = [
  { file: "libsqlite3.so.0", name: "libsqlite3-0", use: "its store" },
  { file: "libzstd.so.1", name: "libzstd1", use: "its store" },
  { file: "libzmq.so.5", name: "libzmq5", use: "VIP, Central and child agents" },
  { file: "libargon2.so.1", name: "libargon2-1", use: "the console's passwords" },
];

export const ESBUILD = { name: "esbuild", use: "packaging an agent, and for some agents' syntax" };

/** In the form of a control file. The last has the signers that TLS trusts. */
export const DEPENDS = [
  `nodejs (>= ${OLDEST_NODE})`,
  ...[...LIBRARIES, ESBUILD].map(({ name }) => name),
  "ca-certificates",
].join(", ");
