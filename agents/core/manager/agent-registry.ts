// The site's agents and the installed ones: which there are, and which of them run.
import { createHash } from "node:crypto";
import { messageOf, PlenumError } from "../../../src/common/errors.ts";
import { SerialQueue } from "../../../src/common/serial-queue.ts";
import { type AgentSpec, type AgentStatus, STOPPED_TOPIC } from "../../../src/kernel/supervised-agent.ts";
import { identityFault, type SiteAgent } from "../../../src/site/agents.ts";
import type { ExecutionContract } from "../../../src/site/execution-contract.ts";
import type { Site } from "../../../src/site/site.ts";
import { Launcher, type LauncherParts } from "./launcher.ts";
import type { InstalledAgent } from "./package-store.ts";
import { admitContract, thisMachine } from "./packaging/execution-contract.ts";

/** The prefix of the version of a file that blocked the gateway as it was loaded, and so has not been loaded again. */
export const BARRED = "barred ";

export type RegistryEntry = {
  uuid: string;
  identity: string;
  name: string;
  contract?: ExecutionContract | undefined;
} & ({ agent: SiteAgent; record?: undefined } | { record: InstalledAgent; agent?: undefined });

const uuidOf = (identity: string): string =>
  createHash("sha256")
    .update(identity)
    .digest("hex")
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");

const keyOf = ({ identity, uuid, agent }: RegistryEntry): string => `${identity} ${agent?.version ?? uuid}`;

/** Lists the site's agents and the installed ones, and starts and stops them one change at a time. */
export class AgentRegistry {
  readonly launcher: Launcher;
  private ofSite: Site["agents"] = new Map();
  private readonly turns = new SerialQueue();

  constructor(readonly parts: LauncherParts) {
    this.launcher = new Launcher(parts);
  }

  get entries(): RegistryEntry[] {
    return [
      ...[...this.ofSite].map(([identity, agent]) => ({
        uuid: uuidOf(identity),
        identity,
        name: agent.name,
        contract: "contract" in agent ? agent.contract : undefined,
        agent,
      })),
      ...this.parts.packageStore.all.map((record) => ({ ...record, record })),
    ];
  }

  has(identity: string): boolean {
    return this.entries.some((entry) => entry.identity === identity);
  }

  /** By uuid or identity. */
  entry(name: string): RegistryEntry {
    const found = this.entries.find(({ uuid, identity }) => uuid === name || identity === name);
    if (!found) throw new PlenumError("UnknownAgent", `There is no agent ${name}.`);
    return found;
  }

  statusOf(entry: RegistryEntry): AgentStatus | undefined {
    return this.isDisplaced(entry) ? undefined : this.parts.supervisor.statusOf(entry.identity);
  }

  isRunning(entry: RegistryEntry): boolean {
    return !this.isDisplaced(entry) && this.parts.supervisor.isRunning(entry.identity);
  }

  /** Changes go one at a time. */
  inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    return this.turns.run(work);
  }

  /** Why a new agent cannot have this identity. */
  whyNot(identity: string): string | undefined {
    const fault = identityFault(identity);
    if (fault) return `The identity "${identity}" ${fault}.`;
    const isTaken =
      this.has(identity) ||
      this.parts.kernel.router.has(identity) ||
      this.parts.site.current.vip?.allow.some((entry) => entry.identity === identity);
    return isTaken ? `The identity "${identity}" is in use here.` : undefined;
  }

  /** Throws unless the machine has the resources for this contract, beside those of the agents that run. */
  admit(contract: ExecutionContract | undefined, identity: string): void {
    if (!contract || !this.launcher.isOn("resource-monitor")) return;
    const others = this.entries.filter((entry) => entry.identity !== identity && this.isRunning(entry));
    admitContract(
      contract,
      others.flatMap((entry) => entry.contract ?? []),
      thisMachine(),
    );
  }

  /** Ends those of the site's agents that `site` changes or drops, and any that are stopped, which a reload starts again. */
  async retire({ agents }: Site): Promise<void> {
    const { supervisor } = this.parts;
    const runsOn = (identity: string): boolean =>
      this.ofSite.get(identity)?.fingerprint === agents.get(identity)?.fingerprint && supervisor.isRunning(identity);
    await Promise.all(
      [...new Set([...this.ofSite.keys(), ...agents.keys()])]
        .filter((identity) => !runsOn(identity))
        .map((identity) => supervisor.remove(identity)),
    );
  }

  follow({ agents }: Site): void {
    this.ofSite = agents;
    for (const entry of this.entries) if (entry.agent && !this.statusOf(entry)) this.startOrHalt(entry);
  }

  /** At the gateway's start. */
  startEnabled(): void {
    const { packageStore } = this.parts;
    for (const entry of this.entries) {
      const { record, identity } = entry;
      if (!record || this.isDisplaced(entry)) continue;
      if (record.enabled && !record.leaving && !record.isTemporary) this.startOrHalt(entry);
      else this.tellOfStop(identity);
      // If the disk refuses, it stays listed as stopped until the next start.
      if (record.isTemporary) this.inTurn(() => packageStore.remove(record)).catch(() => undefined);
    }
    void packageStore.sweep();
  }

  /** It has been begun when this resolves. */
  async start(entry: RegistryEntry): Promise<void> {
    const { supervisor, watchdog } = this.parts;
    if (this.isDisplaced(entry))
      throw new PlenumError("IdentityTaken", `The site file has another agent ${entry.identity}.`);
    if (this.isRunning(entry) && this.statusOf(entry)?.state !== "restarting") return;
    await watchdog.unbar(keyOf(entry));
    const spec = this.specOf(entry);
    await supervisor.remove(entry.identity);
    supervisor.start(spec);
  }

  /** With `alarm`, that stands until it is started or cleared. */
  async stop(entry: RegistryEntry, alarm?: string): Promise<void> {
    const { supervisor } = this.parts;
    if (this.isDisplaced(entry)) return;
    if (alarm !== undefined && !this.statusOf(entry)) this.halt(entry, alarm);
    else await supervisor.stop(entry.identity, alarm);
  }

  /** Forgets how it ended. */
  async clear(entry: RegistryEntry): Promise<void> {
    if (!this.isDisplaced(entry)) await this.parts.supervisor.remove(entry.identity);
  }

  async stopAll(): Promise<void> {
    await Promise.all(this.entries.map((entry) => this.stop(entry)));
  }

  /** The site file has come to have an agent of its identity. */
  isDisplaced({ record, identity }: RegistryEntry): boolean {
    return record !== undefined && this.ofSite.has(identity);
  }

  /** Throws if it may not start. */
  private specOf(entry: RegistryEntry): AgentSpec {
    const { identity, uuid, agent, record } = entry;
    const charge = this.parts.watchdog.whyBarred(keyOf(entry));
    if (agent?.version.startsWith(BARRED))
      throw new PlenumError("Blocked", "Its file blocked the gateway as it was loaded. Correct the file, and reload.");
    if (charge)
      throw new PlenumError(
        "Blocked",
        `It ${charge}. Correct it, or try it again with "plenum agent start ${identity}".`,
      );
    if (record?.leaving)
      throw new PlenumError(
        "Moving",
        `It may have moved to ${record.leaving.remote}, which has not said yet. If that is gone for good, give --force.`,
      );
    this.admit(entry.contract, identity);
    return agent ? this.launcher.ofSite(identity, uuid, agent) : this.launcher.ofInstalled(record);
  }

  /** If it may not start, an alarm says why. */
  startOrHalt(entry: RegistryEntry): void {
    try {
      this.parts.supervisor.start(this.specOf(entry));
    } catch (error) {
      this.halt(entry, `${entry.identity} stays stopped. ${messageOf(error)}`);
    }
  }

  private halt({ identity, name }: RegistryEntry, alarm: string): void {
    this.parts.supervisor.listAsStopped(identity, name, alarm);
    this.tellOfStop(identity);
  }

  /** Publishes that an agent has stopped. A crash prevented that, and its holds would otherwise stay. */
  private tellOfStop(identity: string): void {
    this.parts.kernel.bus.publish({ topic: STOPPED_TOPIC, message: identity, headers: {}, sender: identity });
  }
}
