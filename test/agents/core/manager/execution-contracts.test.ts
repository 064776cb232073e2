import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import t from "tap";
import { limitedGroup } from "../../../../agents/core/manager/isolation/cgroups.ts";
import { UsageMeter } from "../../../../agents/core/manager/isolation/usage.ts";
import {
  admitContract,
  parseContract,
  thisMachine,
} from "../../../../agents/core/manager/packaging/execution-contract.ts";
import { checkControllers } from "../../../../src/tools/doctor/system.ts";
import { scratch } from "../../../support/scratch.ts";

const host = { ...thisMachine(), "bogomips.total": 400, "memory.total": 1e9 };
const contract = (requirements, hard_requirements) =>
  parseContract(JSON.stringify({ requirements, hard_requirements }));

t.test("each hard requirement must match the machine, as uname gives it", async (t) => {
  const { cores: _, ...facts } = host;
  for (const [name, flag] of Object.entries({
    "kernel.name": "-s",
    "kernel.release": "-r",
    "kernel.version": "-v",
    architecture: "-m",
  }))
    t.equal(facts[name], execFileSync("uname", [flag], { encoding: "utf8" }).trim());
  t.doesNotThrow(() => admitContract(contract({}, facts), [], host));
  for (const name of Object.keys(facts))
    t.throws(() => admitContract(contract({}, { ...facts, [name]: 1 }), [], host), { message: `needs ${name} 1` });
  for (const text of [
    "{}",
    "[",
    '{"requirements": {"disk": 1}}',
    '{"requirements": {"cpu.bogomips": 1.5}}',
    '{"requirements": {}, "hard_requirements": {"x": 1}}',
  ])
    t.throws(() => parseContract(text), { code: "BadContract" });
});

t.test("soft requirements are admitted against what others have reserved", async (t) => {
  const others = [
    contract({ "cpu.bogomips": 0.5, "memory.soft_limit_in_bytes": 6e8 }),
    contract({ "cpu.bogomips": 100 }),
  ];
  t.doesNotThrow(() =>
    admitContract(contract({ "cpu.bogomips": 100, "memory.soft_limit_in_bytes": 4e8 }), others, host),
  );
  t.throws(
    () => admitContract(contract({ "cpu.bogomips": 101 }), others, host),
    /101 of cpu.bogomips, and 100 are not/,
  );
  t.throws(() => admitContract(contract({ "memory.soft_limit_in_bytes": 5e8 }), others, host), /500 MB.*400 MB/);
});

t.test("a burst of CPU is borne, and a steady excess is not", async (t) => {
  const overAt = (cpuAt) => {
    const meter = new UsageMeter({ cores: 0.1, memory: 0 });
    return Array.from({ length: 30 }, (_, s) =>
      meter.excess({ cpu_ms: cpuAt(s), memory_bytes: 1e9 }, 1000 * s),
    ).findIndex(Boolean);
  };
  t.same([overAt((s) => (s > 3 ? 1000 : 0)), overAt((s) => 100 * s), overAt((s) => 150 * s)], [-1, -1, 10]);
});

t.test(
  "in a delegated cgroup, the gateway steps aside and sets the limits that the kernel has controllers for",
  async (t) => {
    const root = scratch(t, { "cgroup.controllers": "cpuset cpu memory\n" });
    t.same(limitedGroup(root, "a", { cores: 0.25, memory: 5e7 }).unkept, []);
    t.same(
      ["gateway/cgroup.procs", "cgroup.subtree_control", "agent-a/cpu.max", "agent-a/memory.max"].map((name) =>
        readFileSync(`${root}/${name}`, "utf8"),
      ),
      [String(process.pid), "+cpu +memory", "25000 100000", "50000000"],
    );
    t.throws(() => limitedGroup(scratch(t), "a", { cores: 1, memory: 0 }), /no cpu or memory controller/);
  },
);

t.test("a kernel with no memory controller, as on a Raspberry Pi, is not passed over in silence", async (t) => {
  const root = scratch(t, { "cgroup.controllers": "cpuset cpu io pids\n" });
  t.same(limitedGroup(root, "a", { cores: 0.25, memory: 5e7 }).unkept, ["memory"]);
  t.same(limitedGroup(root, "b", { cores: 0.25, memory: 0 }).unkept, []);
  t.match(checkControllers(root), [{ verdict: "warning", fix: /cgroup_enable=memory/ }]);
  for (const files of [{ "cgroup.controllers": "cpu memory\n" }, {}]) t.same(checkControllers(scratch(t, files)), []);
});
