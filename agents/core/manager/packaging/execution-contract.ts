// Resource contracts: what an agent needs of a machine, and whether this one has it.
import { cpus, machine, release, totalmem, type, version } from "node:os";
import { attempt, PlenumError } from "../../../../src/common/errors.ts";
import { textOrNothing } from "../../../../src/common/files.ts";
import { fromCommentedJson } from "../../../../src/common/json.ts";
import { formatBytes } from "../../../../src/common/text.ts";
import { VERSION } from "../../../../src/common/version.ts";
import { contractSchema, type ExecutionContract, HARD } from "../../../../src/site/execution-contract.ts";

/** For each processor, where the kernel does not say. */
const ASSUMED_BOGOMIPS = 1000;

export type MachineFacts = Record<(typeof HARD)[number], string | number> & { cores: number };

/** A share of all the processors, and bytes. */
export interface Reservation {
  cpu: number;
  memory: number;
}

export function parseContract(text: string): ExecutionContract {
  const { data, error } = contractSchema.safeParse(
    attempt(() => fromCommentedJson(text)),
    {
      error: ({ input }) =>
        input === undefined ? 'it must be JSON with "requirements", even if those are {}' : undefined,
    },
  );
  if (data) return data;
  const [{ path = [], message = "" } = {}] = error.issues;
  throw new PlenumError(
    "BadContract",
    `The contract is wrong${path.length > 0 ? ` at "${path.join(": ")}"` : ""}: ${message}.`,
  );
}

export function thisMachine(): MachineFacts {
  const each = [...textOrNothing("/proc/cpuinfo").matchAll(/^bogomips\s*:\s*([\d.]+)/gim)].map(([, mips]) =>
    Number(mips),
  );
  const cores = each.length || cpus().length;
  return {
    "kernel.name": type(),
    "kernel.release": release(),
    "kernel.version": version(),
    architecture: textOrNothing("/proc/sys/kernel/arch").trim() || machine().replace("arm64", "aarch64"),
    os: "GNU/Linux",
    "platform.version": VERSION,
    "memory.total": totalmem(),
    "bogomips.total": Math.round(100 * each.reduce((sum, mips) => sum + mips, 0)) / 100 || cores * ASSUMED_BOGOMIPS,
    cores,
  };
}

export function reservationOf({ requirements }: ExecutionContract, host: MachineFacts): Reservation {
  const { "cpu.bogomips": cpu = 0, "memory.soft_limit_in_bytes": memory = 0 } = requirements;
  return { cpu: cpu < 1 ? cpu : cpu / Number(host["bogomips.total"]), memory };
}

/** Throws unless the machine has what the contract needs, beside what `others` have reserved. */
export function admitContract(
  contract: ExecutionContract,
  others: readonly ExecutionContract[],
  host: MachineFacts,
): void {
  const refuse = (reason: string): never => {
    throw new PlenumError("NotAdmitted", `Its contract cannot be met: ${reason}.`);
  };
  for (const name of HARD) {
    const wanted = contract.hard_requirements?.[name];
    const isMatch = typeof host[name] === "number" ? Number(wanted) === host[name] : String(wanted) === host[name];
    if (wanted !== undefined && !isMatch) refuse(`it needs ${name} ${wanted}, and this machine has ${host[name]}`);
  }
  const { cpu, memory } = reservationOf(contract, host);
  const taken = (key: keyof Reservation): number =>
    others.reduce((sum, other) => sum + reservationOf(other, host)[key], 0);
  const [freeCpu, freeMemory] = [1 - taken("cpu"), Number(host["memory.total"]) - taken("memory")];
  const mips = (share: number): number => Math.round(share * Number(host["bogomips.total"]));
  if (cpu > freeCpu + 1e-9) refuse(`it needs ${mips(cpu)} of cpu.bogomips, and ${mips(freeCpu)} are not reserved`);
  if (memory > freeMemory)
    refuse(
      `it needs ${formatBytes(memory)} of memory.soft_limit_in_bytes, and ${formatBytes(freeMemory)} are not reserved`,
    );
}
