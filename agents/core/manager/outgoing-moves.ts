// The sender's side of a move. The receiver's record of it decides: until that is known, the agent runs nowhere here.

import { backoff, SECOND } from "../../../src/common/duration.ts";
import { codeOf, messageOf, PlenumError } from "../../../src/common/errors.ts";
import { toJson } from "../../../src/common/json.ts";
import { MANAGER } from "../../../src/common/topics.ts";
import { revealSecret } from "../../../src/config/secrets.ts";
import { type ClientOf, clientOf } from "../../../src/kernel/client.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { senderTo } from "../remotes/contract.ts";
import type { AgentRegistry } from "./agent-registry.ts";
import type { ManagerContract } from "./contract.ts";
import type { MoveManifest } from "./move-manifest.ts";
import type { InstalledAgent } from "./package-store.ts";
import { refusal, writeArchive } from "./packaging/archive.ts";
import { type Package, readPackage } from "./packaging/package.ts";
import { signedLevels, signPackage } from "./packaging/signatures.ts";
import { upload } from "./packaging/upload.ts";

const [FIRST_RETRY, SLOWEST_RETRY] = [SECOND / 4, 10 * SECOND];
const TRIES_BEFORE_ALARM = 3;

type Leaving = NonNullable<InstalledAgent["leaving"]>;

/** Moves installed agents to other gateways, and finishes the moves that a restart cut short. */
export class OutgoingMoves {
  /** By uuid. They never reject. */
  readonly underWay = new Map<string, Promise<unknown>>();

  constructor(
    private readonly context: ServiceContext,
    private readonly registry: AgentRegistry,
  ) {
    for (const { uuid, leaving } of registry.parts.packageStore.all)
      if (leaving) this.track(uuid, this.settle(uuid, leaving));
  }

  /** Resolves once the remote has it. If it rejects, the agent is as it was. */
  send(name: string, remote: string): Promise<void> {
    const { uuid, record, identity } = this.registry.entry(name);
    if (!this.registry.launcher.isOn("mobility")) throw new PlenumError("Refused", "Mobility is switched off here.");
    if (!record)
      throw new PlenumError("Refused", `${identity} is in the site file. Only an installed package can move.`);
    if (this.underWay.has(uuid)) throw new PlenumError("Moving", `${identity} is already moving.`);
    return this.track(uuid, this.move(record, remote)).catch((error) => {
      throw new PlenumError(codeOf(error) ?? "Refused", `${identity} has not gone to ${remote}. ${messageOf(error)}`);
    });
  }

  private track<Result>(uuid: string, work: Promise<Result>): Promise<Result> {
    this.underWay.set(
      uuid,
      work.catch(() => undefined).then(() => this.underWay.delete(uuid)),
    );
    return work;
  }

  private managerAt(remote: string): ClientOf<ManagerContract> {
    return clientOf<ManagerContract>(senderTo(remote, this.context.rpc), MANAGER);
  }

  /** Sends the package, with the agent's state as it is now, to a method of the remote's. */
  private async present(
    method: "consider" | "receive",
    { uuid, identity, tag, priority, isChild }: InstalledAgent,
    opened: Package,
    { remote, to, id }: Leaving,
  ): Promise<void> {
    const { packageStore, site } = this.registry.parts;
    const { signer } = site.current.packages;
    if (!signer)
      throw new PlenumError(
        "Unsigned",
        'To send an agent, this gateway needs its platform certificate, under "packages: cert".',
      );
    const carried: MoveManifest = {
      id,
      to,
      uuid,
      identity,
      tag,
      priority,
      isChild,
      ...packageStore.movedDataOf(identity),
    };
    const keys = { cert: revealSecret({ file: signer.cert }), key: revealSecret({ file: signer.key }) };
    const archive = await writeArchive(signPackage(opened, "platform", keys, Buffer.from(toJson(carried))).files);
    const manager = this.managerAt(remote);
    await manager[method]({ upload: await upload(archive, manager) });
  }

  private async move(record: InstalledAgent, remote: string): Promise<void> {
    const { registry } = this;
    const { packageStore } = registry.parts;
    const { uuid } = record;
    const opened = await readPackage(await packageStore.archiveOf(uuid));
    if (!signedLevels(opened.files).includes("initiator"))
      throw refusal("Unsigned", "it is not signed up to the initiator");
    const leaving = {
      remote,
      to: await this.managerAt(remote).destination(),
      id: crypto.randomUUID(),
      wasRunning: false,
    };
    await this.present("consider", record, opened, leaving);
    await registry.inTurn(async () => {
      leaving.wasRunning = registry.isRunning(registry.entry(uuid));
      await packageStore.update(uuid, { leaving });
      await registry.stop(registry.entry(uuid));
    });
    const failure = await this.present("receive", record, opened, leaving).catch((error) => error);
    if (!(await this.settle(uuid, leaving))) throw failure ?? new PlenumError("Moving", "The move was cut short.");
  }

  /** Asks the receiver until it answers. Resolves with whether the agent has moved. */
  private async settle(uuid: string, { remote, to, id, wasRunning }: Leaving): Promise<boolean> {
    const { registry, context } = this;
    const { packageStore } = registry.parts;
    const isOpen = (): boolean => !context.signal.aborted && packageStore.get(uuid)?.leaving?.id === id;
    const conclude = async (hasMoved: boolean): Promise<boolean> => {
      if (!isOpen()) return hasMoved;
      const entry = registry.entry(uuid);
      await registry.clear(entry);
      // The receiver may forget the move only when its end is on disk here.
      if (hasMoved && entry.record) await packageStore.remove(entry.record);
      else await packageStore.update(uuid, { leaving: undefined });
      context.log.info(
        hasMoved
          ? `${entry.identity} has moved to ${remote}.`
          : `${entry.identity} stays here, since ${remote} did not take it.`,
      );
      if (hasMoved)
        this.managerAt(remote)
          .forget({ id })
          .catch(() => undefined);
      else if (wasRunning) registry.startOrHalt(registry.entry(uuid));
      return hasMoved;
    };
    for (let tries = 1; isOpen(); tries++) {
      try {
        const hasMoved = await this.managerAt(remote).settle({ id, to });
        return await registry.inTurn(() => conclude(hasMoved));
      } catch (error) {
        const alarm = (): string =>
          `${packageStore.get(uuid)?.identity} is stopped until ${remote} says whether it has taken it: ${messageOf(error)}`;
        if (tries === TRIES_BEFORE_ALARM)
          await registry.inTurn(() => (isOpen() ? registry.stop(registry.entry(uuid), alarm()) : undefined));
        await sleep(context.clock, backoff(tries, FIRST_RETRY, SLOWEST_RETRY), context.signal);
      }
    }
    return false;
  }
}
