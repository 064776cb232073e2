import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { removeIfPossible } from "../../../src/common/async-files.ts";
import { messageOf, PlenumError } from "../../../src/common/errors.ts";
import type { AgentRegistry } from "./agent-registry.ts";
import type { InstallOptions } from "./contract.ts";
import { type InstalledAgent, writeCode } from "./package-store.ts";
import { fullName, type Package } from "./packaging/package.ts";

const MOST_INSTALLED = 200;

export function recordOf(
  { manifest, contract }: Package,
  uuid: string,
  identity: string,
  options: Partial<InstallOptions>,
): InstalledAgent {
  const { tag, isolation = manifest.isolation, enable = false, priority = 50, temporary } = options;
  const isChild = Boolean(contract || manifest.exec) || isolation === "process";
  return {
    uuid,
    identity,
    name: fullName(manifest),
    tag,
    enabled: enable,
    priority,
    isChild,
    contract,
    isTemporary: temporary,
  };
}

/** Loads its code in another process, and checks its config there. The package must have been verified. */
export async function tryOut({ parts }: AgentRegistry, opened: Package, identity: string): Promise<void> {
  const { manifest, config } = opened;
  if (parts.packageStore.all.length >= MOST_INSTALLED)
    throw new PlenumError("TooLarge", `A gateway has ${MOST_INSTALLED} installed agents at most.`);
  if (manifest.exec) return;
  const folder = await mkdtemp(join(tmpdir(), "plenum-agent-"));
  try {
    await writeCode(folder, opened);
    const { faults } = await parts.find
      .checkAgentInChild({
        identity,
        use: `./${manifest.main}`,
        folder,
        keys: { typed: config },
      })
      .catch((error) =>
        Promise.reject(
          new PlenumError(
            "BadCode",
            `${manifest.name}: ${messageOf(error).replace(`load ./${manifest.main}`, "load its code")}.`,
          ),
        ),
      );
    if (faults.length > 0)
      throw new PlenumError("BadConfig", `Its config is wrong: ${faults.map(({ message }) => message).join(" ")}`);
  } finally {
    await removeIfPossible(folder);
  }
}

/** The package's own name, and for further instances that with a number. */
function identityFor(registry: AgentRegistry, name: string, { identity, force, temporary }: InstallOptions): string {
  const wanted = identity ?? name;
  const holder = registry.entries.find((entry) => entry.identity === wanted)?.record;
  if (holder && !holder.leaving && (force || (temporary && holder.isTemporary))) return wanted;
  let free = wanted;
  for (let count = 2; identity === undefined && !temporary && registry.has(free); count++) free = `${name}_${count}`;
  const fault = registry.whyNot(free);
  if (fault) throw new PlenumError("IdentityTaken", `${fault} --vip-identity gives it another.`);
  return free;
}

/** It throws unless the package could be installed. */
export async function examine(
  registry: AgentRegistry,
  archive: Uint8Array,
  options: InstallOptions,
): Promise<{ opened: Package; identity: string }> {
  const opened = await registry.launcher.open(archive);
  const identity = identityFor(registry, opened.manifest.name, options);
  registry.admit(opened.contract, identity);
  await tryOut(registry, opened, identity);
  return { opened, identity };
}

/** Nothing is kept unless all of it is. One that it replaces has been stopped. */
export async function install(
  registry: AgentRegistry,
  archive: Uint8Array,
  options: InstallOptions,
): Promise<InstalledAgent> {
  const { opened, identity } = await examine(registry, archive, options);
  const old = registry.entries.find((entry) => entry.identity === identity);
  const [was, wasRunning] = [old?.record, old && registry.isRunning(old)];
  const record = recordOf(opened, crypto.randomUUID(), identity, {
    ...options,
    tag: options.tag ?? was?.tag,
    enable: options.enable || was?.enabled,
  });
  if (old) await registry.clear(old);
  try {
    await registry.parts.packageStore.add(record, archive);
  } finally {
    if (wasRunning) await registry.start(registry.entry(identity));
  }
  return record;
}
