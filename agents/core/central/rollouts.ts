// Carries rollouts out. A gateway can be asked the same thing twice, so a crash here loses nothing.

import { createHash } from "node:crypto";
import { MINUTE, SECOND } from "../../../src/common/duration.ts";
import { codeOf, messageOf, PlenumError } from "../../../src/common/errors.ts";
import { parseFromPeer } from "../../../src/common/parse-options.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import type { State } from "../../../src/store/state.ts";
import {
  type Change,
  LARGEST_CHANGE,
  LONGEST_TEXT,
  outcomeSchema,
  PIECE,
  type RolloutOutcome,
} from "../../../src/vip/fleet-protocol.ts";
import type { GatewayConnection, ManagedGateways } from "./managed-gateways.ts";
import { isOpen, nextSteps, type Rollout, type RolloutTarget } from "./rollout-plan.ts";

const [OWNER, CHANGES] = ["central/rollouts", "central/changes"];
const [MOST_RUNNING, MOST_ENDED] = [20, 50];
/** Time for a gateway that has rolled back to connect again. */
const RETURN_TIME = 2 * MINUTE;
/** Central asks seldom, since a gateway's link may be paid for by the byte. */
const [ASKS_A_WATCH, SLOWEST_ASKING] = [30, MINUTE];
const PASSING = ["Unreachable", "Timeout", "Busy", "NotSaved"];

/** Central's rollouts. Each second it takes the next step of those that are running. */
export class Rollouts {
  /** The oldest is first. */
  readonly all: Rollout[];
  private readonly busy = new Set<string>();
  private readonly askedAt = new WeakMap<RolloutTarget, number>();
  private readonly unsaved = new Set<Rollout>();
  private readonly changes = new Map<string, Buffer>();

  constructor(
    private readonly context: ServiceContext,
    private readonly state: State,
    private readonly gateways: ManagedGateways,
  ) {
    this.all = (state.entries(OWNER) as [string, Rollout][])
      .map(([, rollout]) => rollout)
      .sort((a, b) => a.time - b.time);
    context.clock.every(SECOND, () => this.advance());
  }

  /** Resolves when the rollout is on disk. One that cannot be saved is cancelled. */
  async start(label: string, change: Change, by: string, watch_ms: number): Promise<Rollout> {
    const text = JSON.stringify(change);
    const group = [...this.gateways.byName.values()].filter(({ labels }) => labels.includes(label));
    if (group.length === 0) throw new PlenumError("UnknownLabel", `No gateway has the label "${label}".`);
    if (text.length > LARGEST_CHANGE) throw new PlenumError("TooLarge", "A rollout has 16 MB at most.");
    if (this.all.filter(({ state }) => state === "running").length >= MOST_RUNNING)
      throw new PlenumError("TooLarge", `${MOST_RUNNING} rollouts are waiting for gateways. Cancel one.`);
    const rollout: Rollout = {
      id: crypto.randomUUID(),
      label,
      kind: change.package === undefined ? "config" : "package",
      by,
      time: Math.max(this.context.clock.now(), (this.all.at(-1)?.time ?? 0) + 1),
      digest: createHash("sha256").update(text).digest("hex"),
      watch_ms,
      state: "running",
      targets: group
        .map(({ name, key }): RolloutTarget => ({ name, key, state: "waiting", detail: "" }))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
    };
    this.state.put(CHANGES, rollout.id, text);
    this.state.put(OWNER, rollout.id, rollout);
    for (const old of this.all.filter(({ targets }) => !targets.some(isOpen)).slice(0, -MOST_ENDED)) {
      this.state.remove(OWNER, old.id);
      this.all.splice(this.all.indexOf(old), 1);
    }
    this.all.push(rollout);
    this.context.health.clear("rollout");
    try {
      await this.state.saved();
    } catch (error) {
      if (rollout.state === "running") this.cancel(rollout.id);
      throw new PlenumError("NotSaved", `The rollout is cancelled, since it cannot be saved. ${messageOf(error)}`);
    }
    return rollout;
  }

  /** Gateways that have the change keep it. Those that are watching it decide at once. */
  cancel(id: string): void {
    const rollout = this.all.find((known) => known.id === id || (id.length >= 8 && known.id.startsWith(id)));
    if (rollout?.state !== "running") throw new PlenumError("UnknownRollout", "No such rollout is running.");
    rollout.state = "cancelled";
    this.context.log.info(`The rollout to ${rollout.label} is cancelled.`);
    this.advance();
  }

  private advance(): void {
    const behind = new Set<string>();
    for (const rollout of this.all.filter(({ state, targets }) => state === "running" || targets.some(isOpen))) {
      this.removeEnded(rollout);
      const connectionOf = ({ key }: RolloutTarget): GatewayConnection | undefined =>
        this.gateways.byKey.get(key)?.connection;
      const { check, apply } = nextSteps(
        rollout,
        (target) => connectionOf(target) !== undefined && !behind.has(target.key),
      );
      for (const target of apply)
        this.note(rollout, target, {
          state: "applying",
          detail: target.detail,
          limit_ms: rollout.watch_ms + 5 * MINUTE,
        });
      this.save(rollout);
      for (const target of [...check, ...rollout.targets.filter(({ state }) => state === "applying")]) {
        const connection = connectionOf(target);
        const now = this.context.clock.monotonic();
        const pause = rollout.state === "cancelled" ? 0 : Math.min(SLOWEST_ASKING, rollout.watch_ms / ASKS_A_WATCH);
        const isTooSoon = target.state === "applying" && now - (this.askedAt.get(target) ?? -Infinity) < pause;
        if (!connection || this.busy.has(target.key) || isTooSoon) continue;
        if (target.state === "applying") this.askedAt.set(target, now);
        this.busy.add(target.key);
        this.ask(rollout, target, connection).finally(() => this.busy.delete(target.key));
      }
      for (const { key } of rollout.targets.filter(isOpen)) behind.add(key);
    }
  }

  private removeEnded(rollout: Rollout): void {
    const { clock, health, log } = this.context;
    const end = (target: RolloutTarget, state: "failed" | "skipped", detail: string): void =>
      this.note(rollout, target, { state, detail });
    for (const target of rollout.targets.filter(isOpen)) {
      const gateway = this.gateways.byKey.get(target.key);
      if (!gateway) end(target, "skipped", "It was revoked.");
      else if (target.state === "applying" && !gateway.connection && clock.now() > (target.deadline ?? 0))
        end(
          target,
          "failed",
          "It has not been heard from since. If it got the change, it has rolled it back by itself.",
        );
    }
    const failed = rollout.targets.find(({ state }) => state === "failed");
    if (rollout.state === "running" && (failed || !rollout.targets.some(isOpen))) {
      rollout.state = failed ? "failed" : "done";
      this.unsaved.add(rollout);
      if (failed)
        health.alert("rollout", `The rollout to ${rollout.label} stopped at ${failed.name}: ${failed.detail}`);
      else log.info(`The rollout to ${rollout.label} is done.`);
    }
    if (rollout.state === "running") return;
    this.unsaved.add(rollout);
    for (const target of rollout.targets) if (isOpen(target) && target.state !== "applying") end(target, "skipped", "");
  }

  private note(
    rollout: Rollout,
    target: RolloutTarget,
    { state, detail, limit_ms }: Omit<RolloutOutcome, "state"> & Pick<RolloutTarget, "state">,
  ): void {
    if (state !== target.state) this.unsaved.add(rollout);
    const deadline = limit_ms === undefined ? undefined : this.context.clock.now() + limit_ms + RETURN_TIME;
    Object.assign(target, {
      state,
      deadline,
      detail: state === "failed" || state === "skipped" ? detail : detail || target.detail,
    });
  }

  private save(rollout: Rollout): void {
    if (!this.unsaved.has(rollout)) return;
    this.state.put(OWNER, rollout.id, rollout);
    this.unsaved.delete(rollout);
    if (rollout.targets.some(isOpen)) return;
    this.state.remove(CHANGES, rollout.id);
    this.changes.delete(rollout.id);
  }

  private async ask(rollout: Rollout, target: RolloutTarget, connection: GatewayConnection): Promise<void> {
    const { id, digest, by } = rollout;
    const watch = (): number => (rollout.state === "cancelled" ? 0 : rollout.watch_ms);
    const was = target.state;
    const order = async (): Promise<RolloutOutcome> =>
      parseFromPeer(
        outcomeSchema,
        await connection.ask(was === "applying" ? "apply" : "check", { id, digest, by, watch_ms: watch() }),
      );
    let outcome: RolloutOutcome;
    try {
      // No gateway is changed by a step that a crash here would forget.
      if (was === "applying") await this.state.saved();
      if (target.state !== was) return;
      outcome = await order();
      if (outcome.state === "lacking") {
        const bytes = this.changes.getOrInsertComputed(id, () => Buffer.from(String(this.state.get(CHANGES, id))));
        for (let at = 0; at < bytes.length; at += PIECE)
          await connection.ask("stage", { at, data: bytes.toString("base64", at, at + PIECE) });
        if (target.state === was) outcome = await order();
      }
    } catch (error) {
      if (PASSING.includes(codeOf(error) ?? "")) return;
      outcome = { state: "failed", detail: messageOf(error).slice(0, LONGEST_TEXT) };
    }
    if (target.state !== was) return;
    // A gateway that says it is done before its turn must not stand in for the first one.
    const { state } = outcome;
    const isInOrder =
      state === "failed" || (was === "applying" ? state === "applying" || state === "done" : state === "checked");
    this.note(
      rollout,
      target,
      isInOrder
        ? { ...outcome, state: state as RolloutTarget["state"] }
        : { state: "failed", detail: "It could not keep the change, or answered out of turn." },
    );
    if (target.state !== was) this.context.clock.after(0, () => this.save(rollout));
  }
}
