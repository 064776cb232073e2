import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const RULE = "=".repeat(100);

/** Bun's package has no licence file. These facts are from LICENSE.md in its repository. */
const runtimeNotice = (version: string): string => `Bun ${version} (MIT)

The program is Plenum's code joined to an unchanged Bun runtime. Bun's licence, and the whole list of what it contains, are
at https://github.com/oven-sh/bun/blob/bun-v${version}/LICENSE.md. Among those parts are:

  LGPL          JavaScriptCore and WebKit (version 2; source at https://github.com/oven-sh/webkit), TinyCC (2.1)
  Apache 2.0    uSockets, uWebSockets, simdutf, Highway
  MIT           mimalloc, Brotli, c-ares, libdeflate, lsquic, ls-hpack, ls-qpack
  BSD           Zstandard, lol-html, libbase64
  Their own     BoringSSL, ICU, zlib-ng. Its JPEG codec rests in part on work of the Independent JPEG Group

To use a changed version of an LGPL part, build Bun with it, and run Plenum's build.ts with that Bun.`;

const ZEROMQ_NOTICE = `The zeromq package's addon, unchanged, which contains:

  MPL 2.0       libzmq 4.3.5; source at https://github.com/zeromq/libzmq
  ISC           libsodium, Copyright (c) Frank Denis; source at https://github.com/jedisct1/libsodium`;

function noticeOf(folder: string): string {
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  if (texts.length === 0 && !license) throw new Error(`${name} states no licence, so it cannot be shipped.`);
  const fallback = `Its package has no licence file.${author ? ` It names as its author: ${author.name ?? author}` : ""}`;
  return `${name} ${version}${license ? ` (${license})` : ""}\n\n${texts.join("\n\n") || fallback}`;
}

/** For each package that one of the bundled files belongs to. The Node build has no Bun, and the system's libzmq. */
export function noticesFor(bundled: readonly string[], bunVersion: string | undefined): string {
  const folders = new Set(bundled.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const notices = [...new Set([...folders].map(noticeOf))].sort();
  const runtime = bunVersion === undefined ? [] : [runtimeNotice(bunVersion), ZEROMQ_NOTICE];
  return `${["Plenum's binary contains this software.", ...runtime, ...notices].join(`\n\n${RULE}\n`)}\n`;
}
