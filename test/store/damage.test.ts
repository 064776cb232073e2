// Damage to the files, in process. FLIPS sets how many bits each test flips.
import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { attempt } from "../../src/common/errors.ts";
import { toJson } from "../../src/common/json.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { History } from "../../src/store/history.ts";
import { HistoryReader } from "../../src/store/history-reader.ts";
import { RecordFile } from "../../src/store/record-file.ts";
import { State } from "../../src/store/state.ts";
import { addChecksums } from "../../src/store/upgrade.ts";
import { writersInline } from "../../src/store/writer-client.ts";
import { all, byArrival, manyValues, record, sealAll } from "../support/history.ts";
import { seeded } from "../support/random.ts";
import { scratch } from "../support/scratch.ts";

const FLIPS = Number(process.env.FLIPS ?? 120);
const [DEVICES, POINTS, POLLS_A_BLOCK] = [3, 10, 20];
const lineOf = ({ time, topic, value, meta }) => `${time} ${topic} ${toJson(value)} ${meta}`;

const filesIn = (folder) =>
  new Map(
    readdirSync(folder).flatMap((name) => (name.endsWith("-shm") ? [] : [[name, readFileSync(join(folder, name))]])),
  );

/** Puts the files in the folder, with one bit flipped near a byte that is in use. Returns where. */
function flipOne(folder, files, name, random) {
  for (const old of readdirSync(folder)) rmSync(join(folder, old));
  const bytes = Buffer.from(files.get(name));
  let at;
  do at = Math.floor(random() * bytes.length);
  while (!bytes.subarray(Math.max(0, at - 1), at + 2).some(Boolean));
  const bit = Math.floor(8 * random());
  bytes[at] ^= 1 << bit;
  for (const [other, content] of files) writeFileSync(join(folder, other), other === name ? bytes : content);
  return `bit ${bit} of byte ${at} in ${name}`;
}

/** Four segments and a journal, the last part of which is only in the write-ahead log. */
function historyFiles(folder) {
  let poll = 0;
  const addPolls = (history) => {
    for (const end = poll + POLLS_A_BLOCK; poll < end; poll++) {
      const values = manyValues(POINTS, (n) => (n === 0 ? Math.sin(poll) : n * poll));
      for (let n = 0; n < DEVICES; n++)
        history.append(record(1e6 * poll + n, values, `d${n}`, { p1: { units: `u${n}` } }));
      if (poll % 5 === 4) history.commitNow();
    }
  };
  const path = join(folder, "history.db");
  {
    using history = new History(path);
    history.moveCursor("hq", { seq: 0, rejected: 0, dropped: 0 });
    for (let segment = 0; segment < 5; segment++) {
      sealAll(history);
      addPolls(history);
    }
  }
  using history = new History(path);
  addPolls(history);
  return { files: filesIn(folder), lines: new Set(all(history).map(lineOf)) };
}

async function repaired(history) {
  const problem = await history.upkeep.check();
  if (problem !== undefined) await history.upkeep.repair(problem);
  return problem;
}

for (const name of ["history.db", "history.db-wal"]) {
  t.test(`a flipped bit in ${name} gives no wrong reading, costs one block at most, and is never silent`, async (t) => {
    const [folder, random, faults] = [scratch(t), seeded(1), []];
    const { files, lines } = historyFiles(folder);
    let costly = 0;
    for (let flip = 0; flip < FLIPS; flip++) {
      const where = flipOne(folder, files, name, random);
      try {
        using history = new History(join(folder, "history.db"), writersInline);
        const early = [attempt(() => all(history)), attempt(() => history.guarded(() => byArrival(history)))];
        if (early.flat().some((reading) => reading && !lines.has(lineOf(reading)))) throw new Error("a wrong reading");
        if (early[1] && early[1].length !== history.head) throw new Error("a destination would skip readings");
        const problem = await repaired(history);
        const [found, arrived] = [all(history).map(lineOf), byArrival(history).map(lineOf)];
        const lost = lines.size - new Set(found).intersection(lines).size;
        if (found.length !== lines.size - lost || arrived.length !== found.length)
          throw new Error("wrong after the repair");
        if (lost > POINTS * POLLS_A_BLOCK || (lost > 0 && !problem)) throw new Error(`${lost} lost, for ${problem}`);
        if (history.cursor("hq").dropped !== lost)
          throw new Error(`${lost} lost, ${history.cursor("hq").dropped} dropped`);
        history.append(record(0, { more: 1 }));
        await history.commit();
        if (await history.upkeep.check()) throw new Error("still damaged");
        costly += Math.sign(lost);
      } catch (error) {
        faults.push(`${where}: ${error.message}`);
      }
    }
    t.same(faults, []);
    t.ok(costly > 0 || name.endsWith("-wal"), `${costly} of ${FLIPS} flips cost readings`);
  });
}

for (const name of ["state.db", "state.db-wal"]) {
  t.test(
    `a flipped bit in ${name} gives no wrong or old value, costs one record at most, and is never silent`,
    async (t) => {
      const [folder, random, faults] = [scratch(t), seeded(2), []];
      const open = () => new State(join(folder, "state.db"), { isOwner: true });
      const valueAt = (n, round) => ({ n, round, padding: "x".repeat(n === 7 ? 9000 : 100) });
      let state = open();
      for (let n = 0; n < 70; n++) state.set("o", `key ${n}`, valueAt(n, 1));
      state.close();
      state = open();
      for (let n = 0; n < 10; n++) state.set("o", `key ${n}`, valueAt(n, 2));
      for (let n = 60; n < 70; n++) state.delete("o", `key ${n}`);
      const [files, wanted] = [filesIn(folder), new Set(state.entries("o").map((entry) => toJson(entry)))];
      state.close();
      for (let flip = 0; flip < FLIPS; flip++) {
        const where = flipOne(folder, files, name, random);
        try {
          state = open();
          state.set("other", "key", flip);
          const { damage } = state;
          state.close();
          state = open();
          const found = state.entries("o").map((entry) => toJson(entry));
          const lost = wanted.size - found.length;
          if (found.some((entry) => !wanted.has(entry))) throw new Error("a wrong value");
          if (lost > 1 || (lost > 0 && !damage) || state.damage)
            throw new Error(`${lost} lost, for ${damage?.problem}`);
        } catch (error) {
          faults.push(`${where}: ${error.message}`);
        }
        state.close();
      }
      t.same(faults, []);
    },
  );
}

t.test("a record file that is cut off anywhere has its whole records, and is not called damaged", async (t) => {
  const path = join(scratch(t), "records");
  const file = new RecordFile(path, writersInline);
  for (const version of [1, 2]) {
    file.put({ key: "a\t\n", version, text: `{"v":${version}}` });
    await file.saved();
  }
  const whole = readFileSync(path);
  const [first, end] = [whole.indexOf("\n\n") + 1, whole.indexOf(0)];
  for (let cut = first; cut <= end; cut++) {
    writeFileSync(path, Buffer.from(whole).fill(0, cut));
    const again = new RecordFile(path, writersInline);
    t.same([again.records.get("a\t\n").version, again.damagedLines], [cut === end ? 2 : 1, []]);
  }
});

t.test("a record file keeps its size, however often it is written", async (t) => {
  const path = join(scratch(t), "records");
  const file = new RecordFile(path, writersInline);
  for (let version = 1; version <= 100; version++) {
    file.put({ key: `key ${version % 3}`, version, text: toJson("x".repeat(5000)) });
    await file.saved();
  }
  const versions = [...new RecordFile(path, writersInline).records.values()].map(({ version }) => version);
  t.same([versions.sort((a, b) => a - b), readFileSync(path).length], [[98, 99, 100], 1 << 18]);
});

const FORMAT_1 = join(import.meta.dir, "../formats/1/history.db");

t.test("an upgrade that is cut off at any step loses nothing, and in the end every row has its checksum", async (t) => {
  const path = join(scratch(t), "history.db");
  cpSync(FORMAT_1, path);
  const readAll = () => {
    using reader = new HistoryReader(path);
    return all(reader).map(lineOf);
  };
  const lines = readAll();
  for (let isDone = false; !isDone; ) {
    using history = new History(path);
    isDone = addChecksums(history.tables).take(3).toArray().length < 3;
    t.same([await history.upkeep.check(), readAll()], [undefined, lines]);
  }
  using database = new Sqlite(path);
  t.same(database.all("SELECT 1 FROM journal WHERE crc IS NULL UNION SELECT 1 FROM layouts WHERE crc IS NULL"), []);
  database.run("UPDATE blocks SET min_time = min_time + 1");
  t.throws(readAll, /does not match its checksum/);
});

t.test("a damaged store that format 1 was still copying is copied to its end", async (t) => {
  const path = join(scratch(t), "history.db");
  cpSync(FORMAT_1, path);
  let lines;
  {
    using old = new HistoryReader(path);
    lines = all(old).map(lineOf).sort();
  }
  renameSync(path, `${path}.salvaging`);
  new History(path).close();
  using history = new History(path, writersInline);
  t.match(await repaired(history), /cut off/);
  t.same(all(history).map(lineOf).sort(), lines);
});
