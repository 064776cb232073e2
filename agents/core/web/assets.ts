// The console's files. They hold nothing of the site, so they need no login.
import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { lazily } from "../../../src/common/lazily.ts";
import { builtConsole } from "./built-console.ts";

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1, viewport-fit=cover">
<meta name="color-scheme" content="light dark">
<title>Plenum</title>
<link rel="icon" href="icon.svg">
<link rel="stylesheet" href="console.css">
<script type="module" src="console.js"></script>
<div id="app"></div>
<noscript>The console needs JavaScript.</noscript>
</html>
`;
const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" fill="#0b6e75"/><path d="M7 11h12a3 3 0 1 0-3-3M7 16h18M7 21h12a3 3 0 1 1-3 3" fill="none" stroke="#fff" stroke-width="2.4" stroke-linecap="round"/></svg>`;

export const ASSET_TYPES = {
  "/": "text/html",
  "/console.js": "text/javascript",
  "/console.css": "text/css",
  "/icon.svg": "image/svg+xml",
};
type AssetPath = keyof typeof ASSET_TYPES;

const packedAssets = lazily(async (): Promise<Map<string, Buffer<ArrayBuffer>>> => {
  const { js, css } = await builtConsole();
  const texts: Record<AssetPath, string> = { "/": PAGE, "/console.js": js, "/console.css": css, "/icon.svg": ICON };
  return new Map(Object.entries(texts).map(([path, text]) => [path, gzipSync(text)]));
});

export async function asset(path: AssetPath, { headers }: Request): Promise<Response> {
  const packed = (await packedAssets()).get(path) as Buffer<ArrayBuffer>;
  const about = {
    "Content-Type": `${ASSET_TYPES[path]}; charset=utf-8`,
    "Cache-Control": "no-cache",
    Vary: "Accept-Encoding",
    ETag: `W/"${createHash("sha256").update(packed).digest("base64url").slice(0, 20)}"`,
  };
  if (headers.get("If-None-Match") === about.ETag) return new Response(null, { status: 304, headers: about });
  return /\bgzip\b/.test(headers.get("Accept-Encoding") ?? "")
    ? new Response(packed, { headers: { ...about, "Content-Encoding": "gzip" } })
    : new Response(gunzipSync(packed), { headers: about });
}
