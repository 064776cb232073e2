import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createCertificate } from "../../agents/core/manager/packaging/certificates.ts";
import { LEVELS } from "../../agents/core/manager/packaging/package.ts";
import { eventually } from "./scratch.ts";

/** An agent's file. `body` has the whole context in scope. */
export const agentText = (body, top = "") => `import { defineAgent, z } from "plenum";
${top}
export default defineAgent({ name: "a", config: z.object({ n: z.number().default(0) }), async start(context) {
  const { bus, rpc, clock, health, log, state, points, config, onStop, move } = context;
  ${body}
} });`;

/** Waits until the agent's row satisfies `test`, and returns it. */
export const agentRow = (plenum, name, test = ({ state }) => state === "running") =>
  eventually(`${name} has ${test}`, async () => {
    const [row] = await plenum.json("agent", "status", name);
    if (!test(row)) throw new Error(JSON.stringify(row));
    return row;
  });

export const alarmsOf = ({ alarms }) => alarms.map(({ text }) => text).join("\n");

export function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** A CA and a signer for each level. With `folder`, they are also written as a certificate store. */
export async function authority(folder, days = 30) {
  const all = { ca: await createCertificate({ CN: "Test CA" }, 30) };
  for (const level of LEVELS) all[level] = await createCertificate({ CN: level }, days, { ca: all.ca, level });
  for (const [name, { cert, key }] of folder ? Object.entries(all) : []) {
    writeFileSync(join(folder, `${name}.crt`), cert);
    writeFileSync(join(folder, `${name}.key`), key);
  }
  return all;
}

/** Returns the package's path. */
export async function signedPackage(plenum, source, store, { contract, config } = {}) {
  const path = (await plenum.output("pkg", "package", source, "--dest", plenum.folder)).trim();
  plenum.write({ "contract.json": JSON.stringify(contract ?? {}), "config.json": JSON.stringify(config ?? {}) });
  for (const flags of [
    ["--creator", ...(contract ? ["--contract", "contract.json"] : [])],
    ["--soi"],
    ["--initiator", "--config-file", "config.json"],
  ])
    await plenum.output("pkg", "sign", ...flags, "--certs_dir", store, path);
  return path;
}
