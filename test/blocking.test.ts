// A running gateway's event loop never waits for a write to the disk. This finds the calls that would.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";

const root = join(import.meta.dir, "..");
/** The store has blocking forms for commands, for its own threads and for `state.set`, so it is not searched. */
const RUNNING = /^(agents\/(?!core\/web\/console\/)|src\/(gateway|site\/editing|destinations|vip|drivers|kernel)\/)/;
const FILE_CHANGES =
  "appendFile|chmod|l?chown|copyFile|cp|fdatasync|fsync|f?truncate|link|mkdir|mkdtemp|rename|rm|rmdir|symlink|unlink|utimes|writev?|writeFile";
const BLOCKING = new RegExp(
  [
    `\\b(?:${FILE_CHANGES})Sync(?=\\()`,
    "\\b(?:replaceFile|rewriteFile|openInThisThread)(?=\\()",
    "(?:\\bstate|\\w+State|\\bstore|\\b(?:state|store)Of\\([^()]*\\))[?!]?\\s*\\.(?:set|delete)(?=\\()",
  ].join("|"),
  "g",
);

/** By file: the calls that it may make, and why they hold nothing up. */
const ALLOWED = {
  "src/gateway/child-runtime.ts": [
    ["writeSync", "writeFileSync"],
    "it runs in a child, and writes to a pipe and a cgroup",
  ],
  "agents/core/actuator/unsaved-endings.ts": [["writeFileSync", "rmSync"], "its file is in memory"],
  "agents/apps/afdd/results-folder.ts": [["replaceFile"], "only the afdd command writes whole files"],
  "agents/core/vip/index.ts": [["mkdirSync", "chmodSync"], "they go with the bind of a socket, at its start"],
  "src/gateway/control-server.ts": [["rmSync", "chmodSync"], "before the agents start, and after they stop"],
  "agents/core/manager/isolation/cgroups.ts": [
    ["mkdirSync", "writeFileSync", "rmdirSync"],
    "cgroups are not on a disk",
  ],
  "src/kernel/watchdog-thread.ts": [["mkdirSync", "writeFileSync", "writeSync", "rmSync"], "it has its own thread"],
};

const blockingCallsIn = (text) => text.replace(/^\s*(\/\/|\/?\*).*/gm, "").match(BLOCKING) ?? [];

t.test("the search finds each blocking form, and none of the others", async (t) => {
  const blocking = ["this.state.set(", "state\n  .delete(", "storeOf(caller).set(", "fs.fsyncSync(", "replaceFile("];
  t.same(
    blocking.filter((text) => blockingCallsIn(text).length !== 1),
    [],
  );
  t.same(blockingCallsIn("state.put(); state.save(); states.set(); await writeFile();\n// state.set("), []);
});

t.test("no built-in agent, and no part of a running gateway, blocks on a write", async (t) => {
  const files = [...new Bun.Glob("{agents,src}/**/*.ts").scanSync(root)].filter((file) => RUNNING.test(file));
  t.same(
    Object.keys(ALLOWED).filter((file) => !files.includes(file)),
    [],
    "each exception is for a file that is searched",
  );
  const found = files.flatMap((file) =>
    blockingCallsIn(readFileSync(join(root, file), "utf8"))
      .filter((call) => !ALLOWED[file]?.[0].includes(call))
      .map((call) => `${file}: ${call}`),
  );
  t.same(found, [], "use state.save, state.put, node:fs/promises or src/common/async-files.ts");
});
