// These need the npm registry, or its packages in npm's cache.
import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { needs } from "../../support/needs.ts";
import { launch } from "../../support/processes.ts";
import { scratch } from "../../support/scratch.ts";

/** Without what `npm test` has set, which points into the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local_prefix|config_allow)/.test(name),
  ),
);
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: "pipe" }).trim();

async function demoRuns(t, source, ...flags) {
  const folder = scratch(t, { "package.json": "{}", "bunfig.toml": 'preload = ["./none.ts"]' });
  run(folder, "npm", "install", "--prefer-offline", "--no-audit", ...flags, source);
  const demo = launch(t, join(folder, "node_modules/.bin/plenum"), ["demo"], {
    cwd: folder,
    env: { PATH: "/usr/bin:/bin", HOME: folder },
  });
  await demo.says(/demo\/meter: .*Power/);
  await demo.says(/demo\/ahu1: /);
  t.match(demo.stderr, "./node_modules/.bin/plenum status");
  t.equal(await demo.stop("SIGTERM"), 0);
}

t.test("installed from npm pack's tarball, even with no install scripts, plenum demo works", async (t) => {
  const folder = scratch(t);
  await demoRuns(
    t,
    join(folder, run(".", "npm", "pack", "--silent", "--pack-destination", folder)),
    "--ignore-scripts",
  );
});

t.test("installed from a git URL, plenum demo works", needs("git"), async (t) => {
  const folder = scratch(t);
  for (const part of [
    "agents",
    "firmware-configs",
    "src",
    "systemd",
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    ".npmrc",
  ])
    cpSync(part, join(folder, part), { recursive: true });
  run(folder, "git", "init");
  run(folder, "git", "add", ".");
  run(folder, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "All");
  await demoRuns(t, `git+file://${folder}`);
});
