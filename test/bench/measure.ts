import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BINARY } from "../support/binary.ts";
import { launch } from "../support/processes.ts";

const cleanUps = [];
/** A gateway in this process takes `process.exit` away. */
const { exit } = process;

/** Stands in for a test, so that the tests' helpers serve here too. */
export const bench = {
  teardown: (cleanUp) => cleanUps.unshift(cleanUp),
  async end() {
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
    exit();
  },
};

const fieldOf = (pid, file, name) =>
  Number(new RegExp(`^${name}:\\s+(\\d+)`, "m").exec(readFileSync(`/proc/${pid}/${file}`, "utf8"))[1]);

/** Seconds of CPU in all its threads, bytes written to disk, and MiB of memory. */
export function usageOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13).map(Number);
  return {
    cpu: (user + system) / 100,
    written: fieldOf(pid, "io", "write_bytes"),
    memory: fieldOf(pid, "smaps_rollup", "Pss") / 1024,
    // What the kernel cannot drop and read again from a file.
    privateMemory:
      (fieldOf(pid, "status", "RssAnon") + fieldOf(pid, "status", "RssShmem") + fieldOf(pid, "status", "VmSwap")) /
      1024,
  };
}

export const pollTotal = ({ devices }, key) => devices.reduce((sum, device) => sum + device[key], 0);

/** What a process uses over some seconds. Its memory is looked at every second. */
export async function usageOver(pid, seconds) {
  const before = usageOf(pid);
  const samples = [];
  for (
    const end = performance.now() + 1000 * seconds;
    performance.now() < end;
    await Bun.sleep(Math.min(1000, end - performance.now()))
  )
    samples.push(usageOf(pid));
  const [memories, privates] = ["memory", "privateMemory"].map((key) => samples.map((sample) => sample[key]));
  const after = usageOf(pid);
  return {
    cpu: after.cpu - before.cpu,
    written: after.written - before.written,
    memory: median(memories),
    mostMemory: Math.max(...memories),
    privateMemory: median(privates),
    mostPrivateMemory: Math.max(...privates),
  };
}

export const figuresOf = ({ cpu, written, memory, mostMemory }, readings) => ({
  "CPU seconds a million readings": (1e6 * cpu) / readings,
  "bytes written a reading": written / readings,
  "MiB of memory (PSS), median": memory,
  "and at most": mostMemory,
});

/** The figures leave out the cost of asking for the status. */
export async function measurePolling(plenum, { pid }, warmUp, seconds) {
  await Bun.sleep(1000 * warmUp);
  const first = await plenum.json("status");
  const usage = await usageOver(pid, seconds);
  const last = await plenum.json("status");
  const readings = last.history.readings - first.history.readings;
  if (pollTotal(last, "missed_polls") + pollTotal(last, "failed_polls") > 0) process.exitCode = 1;
  return {
    method: `${seconds} s, after ${warmUp} s of warming up`,
    readings,
    "missed polls": pollTotal(last, "missed_polls"),
    "failed polls": pollTotal(last, "failed_polls"),
    "per cent of a core": (100 * usage.cpu) / seconds,
    ...figuresOf(usage, readings),
    "MiB of private memory, median": usage.privateMemory,
    "and of that at most": usage.mostPrivateMemory,
  };
}

export function report(title, figures) {
  console.log(`\n${title}`);
  for (const [name, figure] of Object.entries(figures))
    console.log(
      `  ${name.padEnd(52)} ${typeof figure === "number" && !Number.isInteger(figure) ? Number(figure.toPrecision(3)) : figure}`,
    );
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export async function millisecondsOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** A gateway with the environment that the service gives it. It has its own copy of the binary, so that it shares no page. */
export async function runAsService(plenum, moreEnv = {}, build = BINARY) {
  const unit = readFileSync(`${import.meta.dir}/../../systemd/plenum.service`, "utf8");
  const env = {
    ...plenum.env,
    ...moreEnv,
    ...Object.fromEntries([...unit.matchAll(/^Environment=(\w+)=(.*)/gm)].map((found) => found.slice(1))),
  };
  const program = join(plenum.folder, "plenum");
  if (!existsSync(program)) copyFileSync(build, program);
  const gateway = launch(bench, program, ["run"], { cwd: plenum.folder, env, stopSignal: "SIGTERM" });
  await gateway.says(/is running:/);
  return gateway;
}
