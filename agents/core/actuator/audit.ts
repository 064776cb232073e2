import { z } from "zod";
import { codeOf, messageOf, PlenumError } from "../../../src/common/errors.ts";
import { fromJson, toJson } from "../../../src/common/json.ts";
import { UniqueTimestamps } from "../../../src/common/stamper.ts";
import { formatTime, formatVolttronTime } from "../../../src/common/time.ts";
import { AUDIT_TOPIC, MANAGER } from "../../../src/common/topics.ts";
import type { AgentContext, AgentRpc } from "../../../src/kernel/agent.ts";

const LONGEST_VALUE = 1000;
/** They know who is behind a change to the site or its agents. */
const WITNESSES = [MANAGER, "platform.web", "platform.fleet"];

export interface AuditEvent {
  who: string;
  action: string;
  /** The point's topic, or what else was acted on. */
  what: string;
  /** BACnet's. */
  priority?: number | undefined;
  from?: unknown;
  to?: unknown;
  /** Why the gateway did it by itself. */
  why?: string;
  until?: string | undefined;
}

/** A refused value can be anything at all. */
function storable(value: unknown): unknown {
  try {
    const json = toJson(value);
    return json.length <= LONGEST_VALUE ? fromJson(json) : `${json.slice(0, LONGEST_VALUE)}…`;
  } catch {
    return "a value that is not JSON";
  }
}

/** Publishes a record of each write, made or refused, for the historian to keep. */
export class Audit {
  private readonly stamper = new UniqueTimestamps();

  constructor(private readonly context: Pick<AgentContext, "bus" | "clock">) {}

  record(deed: AuditEvent, error?: unknown): void {
    const time = this.stamper.next(this.context.clock.now());
    const result =
      error === undefined ? "ok" : `${codeOf(error) ?? "Error"}: ${messageOf(error)}`.slice(0, LONGEST_VALUE);
    const message = {
      ...deed,
      what: deed.what.slice(0, LONGEST_VALUE),
      from: storable(deed.from),
      to: storable(deed.to),
      when: formatTime(time),
      result,
    };
    this.context.bus.publish(AUDIT_TOPIC, message, { TimeStamp: formatVolttronTime(time) });
  }

  /** Leaves a record only if `check` throws. */
  ifRefused<Result>(deed: AuditEvent, check: () => Result): Result {
    try {
      return check();
    } catch (error) {
      this.record(deed, error);
      throw error;
    }
  }

  /** Records how `work` ends. It may fill in the deed as it learns more. */
  async of<Result>(deed: AuditEvent, work: () => Promise<Result>): Promise<Result> {
    try {
      const result = await work();
      this.record(deed);
      return result;
    } catch (error) {
      this.record(deed, error);
      throw error;
    }
  }
}

export function exportAudit(rpc: AgentRpc, audit: Audit): void {
  const params = {
    deed: z.object({ who: z.string(), action: z.string(), what: z.string() }),
    failure: z.string().nullable(),
  };
  rpc.export("audit", { params }, ({ deed, failure }, { caller }) => {
    if (!WITNESSES.includes(caller)) throw new PlenumError("Forbidden", "Only the gateway writes the audit trail.");
    audit.record(deed, failure ?? undefined);
  });
}
