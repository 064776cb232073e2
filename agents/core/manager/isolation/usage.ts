// What a child, with all that it has started, takes of the machine.
import { formatDuration, SECOND } from "../../../../src/common/duration.ts";
import { textOrNothing } from "../../../../src/common/files.ts";
import { formatBytes } from "../../../../src/common/text.ts";
import { processesInSession, statOf } from "../../../../src/host/sessions.ts";

const MS_A_TICK = 10;
/** CPU is averaged over this long, which also lets a start pass. */
const WINDOW = 10 * SECOND;
/** A cgroup holds a child just at its limit, and that is not over it. */
const TOLERANCE = 1.2;

export interface Usage {
  cpu_ms: number;
  /** Its own, and not the files that it shares. */
  memory_bytes: number;
}

/** Processors, and bytes. Zero: no limit. */
export interface ResourceLimits {
  cores: number;
  memory: number;
}

export function usageOfSession(leader: number): Usage {
  const usage = { cpu_ms: 0, memory_bytes: 0 };
  for (const pid of processesInSession(leader)) {
    usage.cpu_ms +=
      MS_A_TICK *
      statOf(pid)
        .slice(11, 15)
        .reduce((sum, ticks) => sum + ticks, 0);
    for (const [, kB] of textOrNothing(`/proc/${pid}/status`).matchAll(/^(?:RssAnon|RssShmem|VmSwap):\s*(\d+)/gm))
      usage.memory_bytes += 1024 * Number(kB);
  }
  return usage;
}

/** Compares samples of a child's CPU and memory use with its limits. */
export class UsageMeter {
  private readonly samples: { at: number; cpu: number }[] = [];

  constructor(private readonly limits: ResourceLimits) {}

  /** `at` is monotonic. Gives how it is over its limits, if it is. */
  excess({ cpu_ms, memory_bytes }: Usage, at: number): string | undefined {
    const { samples, limits } = this;
    if (limits.memory > 0 && memory_bytes > limits.memory)
      return `it uses ${formatBytes(memory_bytes)} of memory, and may use ${formatBytes(limits.memory)}`;
    samples.push({ at, cpu: cpu_ms });
    const first = at - (samples[0]?.at ?? at) >= WINDOW ? samples.shift() : undefined;
    const cores = first ? (cpu_ms - first.cpu) / (at - first.at) : 0;
    const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
    return limits.cores > 0 && cores > TOLERANCE * limits.cores
      ? `it has used ${percent(cores)} of a CPU for ${formatDuration(WINDOW)}, and may use ${percent(limits.cores)}`
      : undefined;
  }
}
