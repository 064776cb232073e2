// Looks for the devices, points and files that an agent's keys name.
//
// Each fault is a warning. An error would keep the whole site from starting, or from being reloaded, for the sake of
// one agent: on the day that a certificate expires, or where polls come from a source that the site file does not show.

import { access, constants, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { codeOf, messageOf, reasonOf } from "../common/errors.ts";
import type {
  CertificateReference,
  DeviceReference,
  FileReference,
  KeyPath,
  PointReference,
  Reference,
  SecretReference,
} from "../common/references.ts";
import { nearest, suggest } from "../common/suggest.ts";
import { plainHeader } from "../common/table-header.ts";
import { plural } from "../common/text.ts";
import { judgeCertificate, type PemFile, pemFile } from "../config/certificates.ts";
import { revealSecret } from "../config/secrets.ts";
import { pauseIfDue } from "../config/slices.ts";
import { readWithoutBlocking } from "../config/text-file.ts";
import type { LoadContext } from "../drivers/load-context.ts";
import { factsOf } from "../drivers/point-facts.ts";
import type { Site } from "./site.ts";
import { revealCurveKey } from "./vip/read.ts";

/** Bytes. A system's whole list of authorities is about a quarter of this. */
const LARGEST_PEM = 1 << 20;

type SiteParts = Pick<Site, "agents" | "devices" | "readOnly" | "vip">;

interface Fault {
  key: KeyPath;
  text: string;
}

function likeliestDevice(written: string, paths: readonly string[]): string | undefined {
  const path = written.replace(/^\/?devices\//, "").replace(/^\/|\/(all)?$/g, "");
  return nearest(path, paths) ?? paths.find((other) => other.endsWith(`/${path}`) || path.endsWith(`/${other}`));
}

function absentDevice({ key, device = "", points = [] }: DeviceReference, { devices, vip }: SiteParts): Fault[] {
  const paths = [...devices.keys()];
  const guess = likeliestDevice(device, paths);
  const isWritten = points.some(({ point, writable }) => writable && point !== undefined);
  // Another gateway, or a peer, may publish its polls here. Only the site's own devices can be written.
  if (vip && !isWritten && guess === undefined) return [];
  const advice = guess === undefined ? suggest(device, paths) : `Did you mean "${guess}"?`;
  return [{ key, text: `the site has no device "${device}". ${advice}` }];
}

/** What is wrong, to follow "device PATH". */
function pointFault(
  { point, writable, anySpelling }: PointReference,
  facts: ReturnType<typeof factsOf>,
): string | undefined {
  if (point === undefined) return undefined;
  const isAlike = (name: string): boolean => plainHeader(name) === plainHeader(point);
  const found = facts.get(point) ?? (anySpelling ? facts.get(facts.keys().find(isAlike) ?? point) : undefined);
  if (!found) {
    const fitting = [...facts].flatMap(([name, own]) => (own.writable || !writable ? [name] : []));
    const guess = nearest(point, facts.keys());
    if (guess !== undefined) return `has no point "${point}". Did you mean "${guess}"?`;
    const others = fitting.length === 0 && facts.size > 0 ? "None of its points is writable." : suggest(point, fitting);
    return `has no point "${point}". ${others}`;
  }
  if (writable && !found.writable) return `has "${point}" read-only, and the agent writes it. Make it writable.`;
  return !writable && found.write_only ? `has "${point}" write-only, and the agent reads it.` : undefined;
}

/** A fault that many units share is reported once. */
async function deviceFaults(references: DeviceReference[], site: SiteParts, context: LoadContext): Promise<Fault[]> {
  const faults: Fault[] = [];
  const ofPoints = new Map<string, Fault & { devices: string[] }>();
  for (const reference of references) {
    await pauseIfDue();
    const { device, points = [] } = reference;
    if (device === undefined) continue;
    const config = site.devices.get(device);
    if (!config) {
      // A device that is in the file, but faulty, has its own error.
      if (!context.isWritten("devices", device)) faults.push(...absentDevice(reference, site));
      continue;
    }
    for (const point of points) {
      const [{ key }, text] = [point, pointFault(point, factsOf(config))];
      if (text) ofPoints.getOrInsert(`${key} ${text}`, { key, text, devices: [] }).devices.push(device);
    }
  }
  for (const { key, text, devices } of ofPoints.values()) {
    const others = devices.length > 1 ? `, like ${plural(devices.length - 1, "other")},` : "";
    faults.push({ key, text: `device ${devices[0]}${others} ${text}` });
  }
  const written = references
    .flatMap(({ points = [] }) => points)
    .find(({ point, writable }) => writable && point !== undefined);
  if (site.readOnly && written)
    faults.push({ key: written.key, text: `it writes "${written.point}", and the site has "read_only: true".` });
  return faults;
}

function unreadable({ key, file }: FileReference, error: unknown): Fault {
  const advice = codeOf(error) === "ENOENT" ? " Its path starts from the site file's folder." : "";
  return { key, text: `cannot read ${file}: ${reasonOf(error)}.${advice}` };
}

async function fileFaults(reference: FileReference, folder: string): Promise<Fault[]> {
  if (reference.file === undefined) return [];
  try {
    const path = resolve(folder, reference.file);
    await access(path, constants.R_OK);
    if ((await stat(path)).isDirectory()) throw new Error("it is a folder");
    return [];
  } catch (error) {
    return [unreadable(reference, error)];
  }
}

async function certificateFaults(reference: CertificateReference, folder: string): Promise<Fault[]> {
  const { key, certificate, privateKey } = reference;
  const faults: Fault[] = [];
  // Not through the load's own `readFile`: the gateway keeps a copy of what that reads, and the editor shows it.
  async function read(named: FileReference | undefined): Promise<PemFile | undefined> {
    if (named?.file === undefined) return undefined;
    try {
      return pemFile(named.file, await readWithoutBlocking(resolve(folder, named.file), LARGEST_PEM));
    } catch (error) {
      return void faults.push(unreadable(named, error));
    }
  }
  const [certFile, keyFile] = [await read({ key, file: certificate }), await read(privateKey)];
  if (!certFile) return faults;
  const { verdict, text, fix, isOfKey } = judgeCertificate(certFile, keyFile, Date.now());
  if (verdict !== "ok") faults.push({ key: isOfKey && privateKey ? privateKey.key : key, text: `${text} ${fix}` });
  return faults;
}

function secretFaults({ key, secret, isCurveKey }: SecretReference, folder: string): Fault[] {
  try {
    if (secret !== undefined) (isCurveKey ? revealCurveKey : revealSecret)(secret, folder);
    return [];
  } catch (error) {
    return [{ key, text: `${messageOf(error)}.` }];
  }
}

async function faultsOf(references: readonly Reference[], site: SiteParts, context: LoadContext): Promise<Fault[]> {
  const { folder } = context;
  const faults = await deviceFaults(
    references.filter((reference) => "device" in reference),
    site,
    context,
  );
  for (const reference of references) {
    if ("certificate" in reference) faults.push(...(await certificateFaults(reference, folder)));
    else if ("file" in reference) faults.push(...(await fileFaults(reference, folder)));
    else if ("secret" in reference) faults.push(...secretFaults(reference, folder));
  }
  return faults;
}

export async function checkReferences(site: SiteParts, context: LoadContext): Promise<void> {
  const { document, problems } = context;
  for (const [identity, { references }] of site.agents) {
    // A site's own agent may have given anything.
    const faults = await faultsOf(references, site, context).catch((error) => [
      { key: "use", text: `its "references" cannot be checked: ${messageOf(error)}.` },
    ]);
    for (const { key, text } of faults)
      problems.warn(document.locate(["agents", identity, ...[key].flat()]), `agent ${identity}: ${text}`);
  }
}
