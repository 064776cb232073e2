// The layout of the Node build's one file: a shell script that starts Node, the boot script, and then the parts.

import { VERSION } from "../../common/version.ts";
import type { PartIndex } from "../../host/node/boot.ts";
import { DEPENDS, OLDEST_NODE } from "../../host/node/system-packages.ts";

/** Bytes. They are the same in every version, so the shell script of one can start the next if the file is replaced. */
const [SHELL_BYTES, BOOT_BYTES] = [4096, 32_768];

/** It runs the boot script, which is a function. */
const STARTER = [
  `const [major, minor] = process.versions.node.split(".")`,
  `if (major * 1000 + Number(minor) < ${OLDEST_NODE.replace(".", "0")}) fail("This is Node " + process.versions.node + ", and Plenum needs ${OLDEST_NODE} or later. Debian 13 has that.")`,
  `if (process.arch !== "PROCESSOR") fail("This is Plenum for ARCHITECTURE, and Node here is for " + process.arch + ".")`,
  `function fail(text) { console.error(text); process.exit(1) }`,
  `const fd = require("fs").openSync(process.argv[1]), bytes = Buffer.alloc(${BOOT_BYTES})`,
  `require("fs").readSync(fd, bytes, 0, ${BOOT_BYTES}, ${SHELL_BYTES})`,
  `const script = String(bytes).trim()`,
  `(0, eval)(script)(require, fd, "main.ts", script)`,
].join("; ");

/** koffi's module needs ARMv7, and would crash on an older processor. */
const NOT_ON_ARMV6 = `[ "$(uname -m)" != armv6l ] ||
  { echo "A Raspberry Pi 1 or the first Zero cannot run Plenum, which needs an ARMv7 processor." >&2; exit 1; }`;

/** install.sh reads the second and third lines. */
const shellScript = (architecture: string, processor: string): string => `#!/bin/sh
# Plenum ${VERSION} on Node, for ${architecture}
# Depends: ${DEPENDS}
${processor === "arm" ? NOT_ON_ARMV6 : ""}
node=$(command -v node) || node=/usr/bin/node
[ -x "$node" ] || { echo 'This Plenum runs on Node. Run "sudo apt install nodejs".' >&2; exit 1; }
# Left to itself, Node ends the process when its heap is a quarter of a small board's memory.
kilobytes=1048576
[ ! -r /proc/meminfo ] || read -r _ kilobytes _ </proc/meminfo
heap=$((kilobytes * 3 / 4096))
[ "$heap" -le ${processor.endsWith("64") ? 4096 : 1024} ] || heap=${processor.endsWith("64") ? 4096 : 1024}
# Kilobytes. With Node's own 1 MB, a deeply nested value that Bun has stored could not be read.
stack=$(ulimit -s)
[ "$stack" != unlimited ] && [ "$stack" -le 8192 ] || stack=8192
exec "$node" --stack-size=$((stack * 7 / 8)) --expose-gc --max-semi-space-size=1 --max-old-space-size="$heap" --experimental-vm-modules --no-warnings \\
  -e '{ ${STARTER.replace("PROCESSOR", processor).replace("ARCHITECTURE", architecture)} }' -- "$0" "$@"
`;

function padded(text: string, length: number): Buffer {
  const bytes = Buffer.alloc(length, "\n");
  if (Buffer.byteLength(text) >= length)
    throw new Error(`The start of the Node build does not fit in ${length} bytes.`);
  bytes.write(text);
  return bytes;
}

export interface NodeFileContents {
  /** As in the release's file names. */
  architecture: string;
  /** As in `process.arch`. */
  processor: string;
  /** src/host/node/boot.ts, as CommonJS. */
  boot: string;
  /** By name. */
  parts: ReadonlyMap<string, Uint8Array>;
}

export function nodeFile({ architecture, processor, boot, parts }: NodeFileContents): Buffer {
  const index: PartIndex = {};
  let start = SHELL_BYTES + BOOT_BYTES;
  for (const [name, { length }] of parts) {
    index[name] = [start, length];
    start += length;
  }
  const bootScript = `(require, ...args) => { const module = {}; ${boot}; module.exports.boot(...args, ${JSON.stringify(index)}); }`;
  const head = [padded(shellScript(architecture, processor), SHELL_BYTES), padded(bootScript, BOOT_BYTES)];
  return Buffer.concat([...head, ...parts.values()]);
}
