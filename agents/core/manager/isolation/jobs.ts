// What the gateway can ask of `plenum internal`, and what that reports back.

import { MINUTE, SECOND } from "../../../../src/common/duration.ts";
import { PlenumError } from "../../../../src/common/errors.ts";
import type { Reference } from "../../../../src/common/references.ts";
import type { KeyFault } from "../../../../src/config/agent-keys.ts";
import { type Cancel, systemClock } from "../../../../src/kernel/clock.ts";
import type { Contract } from "../../../../src/kernel/contract.ts";
import type { Kernel } from "../../../../src/kernel/kernel.ts";
import type { LogLevel } from "../../../../src/kernel/log.ts";
import type { AgentCode } from "../../../../src/site/agents.ts";
import type { Rewrite } from "../../../../src/site/editing/merge.ts";
import { ChildProcess } from "./child-process.ts";

/** For a child's runtime to start. Node takes many seconds of a BeagleBone, and several children share its one core. */
export const LONGEST_LAUNCH = 5 * MINUTE;
/** For an agent's file to load, after that. */
const LONGEST_CHECK = 20 * SECOND;
/** The method of a child that gives its agent's status. */
export const STATUS_METHOD = "agent.status";

export type Job = { cgroup?: string | undefined } & (
  | { kind: "check"; code: AgentCode }
  | { kind: "agent"; code: AgentCode; site: Kernel["site"]; state: string }
  | { kind: "rewrite"; rewrite: Rewrite }
  | { kind: "exec"; command: readonly string[] }
);

export interface Checked {
  name: string;
  version: string;
  faults: KeyFault[];
  references: Reference[];
}

export interface Report {
  log?: [LogLevel, string];
  /** Plenum's own code is ready, and the agent's is next. Its time and its contract count from here. */
  isLaunched?: true;
  checked?: Checked;
  /** The roles that its agent's methods need, or null if it has no contract. It comes before the agent connects. */
  access?: Contract | null;
  isRunning?: true;
  /** A rewritten site file comes in parts, and then its whole length. */
  part?: string;
  length?: number;
  failure?: string;
}

/** Nothing that the file does as it loads can then harm this process. */
export async function checkInChild(code: AgentCode): Promise<Checked> {
  const reports: Report = {};
  const giveUpAfter = (ms: number): Cancel =>
    systemClock.after(ms, () => {
      reports.failure = `cannot load ${code.use}: it does not finish loading`;
      child.stop(0);
    });
  let cancel = giveUpAfter(LONGEST_LAUNCH);
  function onReport(report: Report): void {
    if (report.isLaunched && !reports.isLaunched) {
      cancel();
      cancel = giveUpAfter(LONGEST_CHECK);
    }
    Object.assign(reports, report);
  }
  const child = new ChildProcess(
    { job: { kind: "check", code } satisfies Job, onLine: () => undefined, onReport },
    systemClock,
  );
  const end = await child.ended.finally(() => cancel());
  if (reports.checked) return reports.checked;
  throw new PlenumError("BadCode", reports.failure ?? `cannot load ${code.use}: its process ${end}`);
}
