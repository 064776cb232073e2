// The agent API's types, with those of zod, as files that need no package beside them.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";

const IMPORT = /(?<=(?:from |import\()")[^"]+(?=")/g;

/** By their paths. */
export function declarationsOf(root: string): Record<string, string> {
  const out = mkdtempSync(join(tmpdir(), "plenum-types-"));
  const flags = [
    "--noEmit",
    "false",
    "--declaration",
    "--emitDeclarationOnly",
    "--noCheck",
    "--rootDir",
    root,
    "--outDir",
    out,
  ];
  try {
    execFileSync(join(root, "node_modules/.bin/tsc"), flags, { cwd: root, stdio: ["ignore", 2, 2] });
    const files: Record<string, string> = {};
    // A set visits what is added to it on the way.
    const wanted = new Set(["src/index.d.ts", "src/testing.d.ts"]);
    for (const name of wanted) {
      const path = join(name.startsWith("zod/") ? join(root, "node_modules") : out, name);
      if (!existsSync(path)) continue;
      files[name] = readFileSync(path, "utf8").replace(IMPORT, (specifier) => {
        const inZod = /^zod(\/.*)?$/.exec(specifier);
        const target = inZod
          ? `zod${inZod[1] ?? ""}/index.js`
          : specifier.startsWith(".") && join(dirname(name), specifier);
        if (target) wanted.add(target.replace(/\.[jt]s$/, ".d.ts"));
        return inZod && target ? `./${relative(dirname(name), target)}` : specifier;
      });
    }
    return { ...files, "zod/LICENSE": readFileSync(join(root, "node_modules/zod/LICENSE"), "utf8") };
  } finally {
    rmSync(out, { recursive: true });
  }
}
