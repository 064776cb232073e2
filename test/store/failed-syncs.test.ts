// SQLite ignores a failed sync of a folder, so the names of its files may not outlive a power cut.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { State } from "../../src/store/state.ts";
import { card } from "../support/card.ts";
import { needs } from "../support/needs.ts";
import { scratch } from "../support/scratch.ts";
import { filesAfter } from "../sweep/power-cut.ts";

const PROGRAM = `import { State } from ${JSON.stringify(join(import.meta.dir, "../../src/store/state.ts"))};
const state = new State("home/state.db");
try { state.set("a", "key", 2); } catch { state.set("a", "key", 2); }
process.kill(process.pid, "SIGKILL");`;

for (const isNew of [true, false])
  t.test(
    `a change to ${isNew ? "a new" : "an old"} file outlives a power cut, whichever sync failed`,
    needs("gcc"),
    async (t) => {
      function changeWithFailureAt(failFrom) {
        const folder = scratch(t, { "program.ts": PROGRAM });
        const home = join(folder, "home");
        mkdirSync(home);
        const initial = new Map();
        if (!isNew) {
          const state = new State(join(home, "state.db"));
          state.set("a", "key", 1);
          state.close();
          initial.set("state.db", readFileSync(join(home, "state.db")));
        }
        const its = card(t, home, { isLogged: true, failFrom });
        spawnSync(process.execPath, ["program.ts"], { cwd: folder, env: { ...process.env, ...its.env } });
        const operations = its.operations();
        const after = scratch(t, Object.fromEntries(filesAfter(operations, "dropped", () => 0, initial)));
        const state = new State(join(after, "state.db"), { isOwner: true });
        const value = state.get("a", "key");
        state.close();
        return { operations, value };
      }
      const syncs = changeWithFailureAt(0).operations.flatMap(({ kind }, at) => (kind === "sync" ? [at + 1] : []));
      t.ok(syncs.length >= 3);
      t.same(
        syncs.filter((number) => changeWithFailureAt(number).value !== 2),
        [],
      );
    },
  );
