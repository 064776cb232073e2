// The receiver's side of a move. Taking an agent and recording that are one transaction, and so is refusing it for good.

import { SECOND } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { Handlers, ServiceContext } from "../../../src/kernel/service.ts";
import type { State } from "../../../src/store/state.ts";
import type { AgentRegistry } from "./agent-registry.ts";
import type { ManagerContract } from "./contract.ts";
import { recordOf, tryOut } from "./install.ts";
import { type MoveManifest, moveManifestSchema } from "./move-manifest.ts";
import type { OutgoingMoves } from "./outgoing-moves.ts";
import { writeArchive } from "./packaging/archive.ts";
import { jsonPart, PARTS, type Package, readPackage, signaturePath } from "./packaging/package.ts";
import { verifyPackage } from "./packaging/signatures.ts";
import type { Uploads } from "./packaging/upload.ts";

const [OWNER, SELF] = ["arrivals", "arrivals/self"];
/** A move that was refused needs remembering only while its messages could still arrive. */
const MOST_REFUSALS = 1000;
const LONGEST_WAIT = 10 * SECOND;

export function incomingMoveHandlers(
  { clock, log }: ServiceContext,
  parts: {
    registry: AgentRegistry;
    outgoingMoves: OutgoingMoves;
    state: State;
    uploads: Uploads;
  },
): Handlers<ManagerContract, "destination" | "consider" | "receive" | "settle" | "forget"> {
  const { registry, outgoingMoves, state, uploads } = parts;
  const { launcher } = registry;
  const { site, packageStore } = registry.parts;
  const refusal = (reason: string): PlenumError =>
    new PlenumError("Refused", `${site.current.name} does not take it: ${reason}`);

  /** It lives in the state, as the records of moves do, so a gateway that has lost those is not taken for this one. */
  function ownName(): string {
    if (state.get(SELF, "name") === undefined) state.put(SELF, "name", crypto.randomUUID());
    return state.get(SELF, "name") as string;
  }

  function requireOpen(): void {
    if (!launcher.isOn("mobility")) throw refusal("mobility is switched off there.");
    if (!site.current.packages.receive) throw refusal('its site file does not say "packages: receive: true".');
  }

  /** No switch turns this verification off. */
  async function open(archive: Buffer): Promise<[Package, MoveManifest]> {
    requireOpen();
    const opened = await readPackage(archive);
    verifyPackage(opened, launcher.trust, clock.now(), "platform");
    const carried = jsonPart(opened.files, PARTS.state, moveManifestSchema);
    if (carried.to !== ownName()) throw refusal("it was signed for another gateway.");
    // An agent may come straight back, before we have heard that it arrived there.
    if (packageStore.get(carried.uuid)?.leaving)
      await Promise.race([outgoingMoves.underWay.get(carried.uuid), sleep(clock, LONGEST_WAIT)]);
    return [opened, carried];
  }

  function admit({ contract }: Package, { id, uuid, identity }: MoveManifest): void {
    if (state.get(OWNER, id) !== undefined) throw refusal("that move is over.");
    const isTaken = packageStore.get(uuid) || site.current.actuator.grants.includes(identity);
    const fault = registry.whyNot(identity) ?? (isTaken && `The identity "${identity}" is in use here.`);
    if (fault) throw refusal(fault);
    registry.admit(contract, identity);
  }

  /** No later message can bring that move about. */
  function close(id: string): void {
    const closed = (state.entries(OWNER) as [string, { isTaken: boolean; at: number }][]).filter(
      ([, { isTaken }]) => !isTaken,
    );
    for (const [old] of closed.sort((a, b) => b[1].at - a[1].at).slice(MOST_REFUSALS)) state.remove(OWNER, old);
    state.put(OWNER, id, { isTaken: false, at: clock.now() });
  }

  return {
    async destination() {
      requireOpen();
      const name = ownName();
      await state.saved();
      return name;
    },
    async consider({ upload }, { caller }) {
      const [opened, carried] = await open(uploads.take(upload, caller));
      admit(opened, carried);
      await tryOut(registry, opened, carried.identity);
    },
    async receive({ upload }, { caller }) {
      const [opened, carried] = await open(uploads.take(upload, caller));
      const { id, uuid, identity, tag, priority, isChild } = carried;
      const kept = [...opened.files].filter(([path]) => path !== PARTS.state && path !== signaturePath("platform"));
      const archive = await writeArchive(new Map(kept));
      await registry.inTurn(async () => {
        admit(opened, carried);
        await packageStore.add(
          recordOf(opened, uuid, identity, { tag, priority, isolation: isChild ? "process" : undefined, enable: true }),
          archive,
          (writer) => {
            packageStore.setMovedData(writer, identity, carried);
            writer.put(OWNER, id, { isTaken: true, at: clock.now() });
          },
        );
        log.info(`${identity} has arrived.`);
        registry.startOrHalt(registry.entry(uuid));
      });
    },
    settle({ id, to }) {
      if (to !== ownName()) throw refusal("it is not the gateway that the agent was sent to.");
      // The sender acts on the answer for good. So it waits for any arrival under way, and then for the disk.
      return registry.inTurn(async () => {
        const known = state.get(OWNER, id) as { isTaken: boolean } | undefined;
        if (!known) close(id);
        await state.saved();
        return known?.isTaken ?? false;
      });
    },
    forget: ({ id }) => registry.inTurn(() => void (state.get(OWNER, id) && close(id))),
  };
}
