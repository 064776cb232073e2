import { existsSync } from "node:fs";
import { join } from "node:path";
import { writeArchive } from "../../../agents/core/manager/packaging/archive.ts";
import { makePackage } from "../../../agents/core/manager/packaging/make.ts";
import { fullName, type Package, readPackage, withConfig } from "../../../agents/core/manager/packaging/package.ts";
import { signedLevels, signPackage, verifyPackage } from "../../../agents/core/manager/packaging/signatures.ts";
import { PlenumError, UsageError } from "../../common/errors.ts";
import { isFile, replaceFile } from "../../common/files.ts";
import { formatBytes, plural, printable } from "../../common/text.ts";
import { isZip } from "../../config/text-file.ts";
import { Home } from "../../store/home.ts";
import { Manager, type Selecting, selecting } from "../support/agent-access.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { commandLog, withLogOptions } from "../support/command-log.ts";
import { print, printJson } from "../support/output.ts";
import { connectIfRunning, siteInUse } from "../support/site-in-use.ts";
import { aliasedCommand, decline, refusingOptionsFile, volttronHome } from "../support/volttron-names.ts";
import { PYTHON_OPTION, readInput } from "./agent-install.ts";
import {
  addCertificateVerbs,
  CA,
  certificatePath,
  levelIn,
  type StoreOptions,
  signerIn,
  withLevel,
  withStore,
} from "./pkg-certificates.ts";

type Destination = CommonOptions & { dest?: string; python?: string };

/** VOLTTRON's repackage takes an installed agent's folder, which is named after this. */
const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}(?=\/|$)/;

async function open(path: string): Promise<Package> {
  const bytes = readInput(path);
  if (!isZip(bytes)) return readPackage(bytes);
  throw new PlenumError(
    "BadPackage",
    `${path} is a wheel or a ZIP file, and no package of Plenum's. "plenum pkg package" makes one from a VOLTTRON agent's wheel.`,
  );
}

async function save({ files, manifest }: Package, path: string, { json }: CommonOptions, words = ""): Promise<void> {
  const archive = await writeArchive(files);
  for (const [name, { length }] of files) commandLog.debug(`${name}: ${formatBytes(length)}`);
  replaceFile(path, archive);
  const signed = signedLevels(files);
  commandLog.info(
    `Wrote ${fullName(manifest)}: ${plural(files.size, "file")}, ${formatBytes(archive.length)}, signed by ${signed.join(", ") || "nobody"}.`,
  );
  await (json ? printJson({ package: path, signed }) : print(words + path));
}

/** Under the name volttron-pkg, a VOLTTRON agent gets the path and the words that the guide and its scripts expect. */
async function saveNew(made: Package, options: Destination, source = ""): Promise<void> {
  const { name, version, python, exec = [] } = made.manifest;
  if (python !== undefined) commandLog.info(`It runs on ${python}, or else on the gateway's ${exec[0]}.`);
  const isAsWheel = python !== undefined && aliasedCommand() !== undefined && !isFile(source);
  const folder = options.dest ?? join(isAsWheel ? volttronHome() : Home.find(options.home).folder, "packaged");
  if (!isAsWheel) return save(made, join(folder, `${fullName(made.manifest)}.tgz`), options);
  const wheel = `${[name, version].map((part) => part.replaceAll("-", "_")).join("-")}-py${exec[0]?.at(-1)}-none-any.whl`;
  return save(made, join(folder, wheel), options, "Package created at: ");
}

async function repackage(options: Destination & Selecting, pattern: string): Promise<void> {
  using manager = await Manager.of(options);
  const { uuid, identity, source } = await manager.selectOne(UUID.exec(pattern)?.[0] ?? pattern, options);
  if (source === "site")
    throw new PlenumError("Refused", `${identity} is in the site file. "plenum pkg package" takes its file.`);
  await saveNew(await open(homeToAsk(options).packageFile(uuid)), options);
}

async function sign(options: StoreOptions & { contract?: string; configFile?: string }, path: string): Promise<void> {
  const { contract, configFile, name } = options;
  const level = levelIn(options);
  if ((contract !== undefined && level !== "creator") || (configFile !== undefined && level !== "initiator"))
    throw new UsageError("--contract is the creator's, and --config-file the initiator's.");
  const part = contract ?? configFile;
  await save(
    signPackage(
      await open(path),
      level,
      signerIn(options, name ?? level),
      part === undefined ? undefined : readInput(part),
    ),
    path,
    options,
  );
}

/** The store's CA, or else those that the site trusts. */
async function trustInUse(options: StoreOptions): Promise<string[]> {
  const path = certificatePath(options, CA);
  if (existsSync(path)) return [String(readInput(path))];
  using client = await connectIfRunning(options);
  const trust = Object.values(
    (options.certs_dir === undefined && (await siteInUse(options, client))?.packages.trust) || {},
  );
  if (trust.length === 0)
    throw new PlenumError("NotRead", `There is no CA to verify by: no ${path}, and none under "packages: trust".`);
  return trust;
}

async function verify(options: StoreOptions, path: string): Promise<void> {
  const opened = await open(path);
  const signers = verifyPackage(opened, await trustInUse(options), Date.now(), "creator");
  const isComplete = signers.initiator !== undefined;
  if (options.json) return printJson({ name: fullName(opened.manifest), signers, complete: isComplete });
  await print(
    ...Object.entries(signers).map(([level, name]) => printable(`${level}: ${name}`)),
    `${fullName(opened.manifest)} is as they signed it.${isComplete ? "" : " A gateway also needs the signatures up to the initiator's."}`,
  );
}

export const pkg: DefineCommand = (program) => {
  const parent = program.command("pkg").description("package and sign agents, with the verbs of volttron-pkg");
  withLogOptions(refusingOptionsFile(parent));
  const dest = ["--dest <dir>", "default: packaged, in the home"] as const;
  parent
    .command("package")
    .description("make a package of an agent and all that it imports, and print its path")
    .argument("<path>", "an agent's folder or file, or a VOLTTRON agent's folder or wheel")
    .option(...PYTHON_OPTION)
    .option(...dest)
    .action(
      action(async (options: Destination, path: string) =>
        saveNew(await makePackage(path, options.python), options, path),
      ),
    );
  selecting(parent.command("repackage"))
    .description("write out the package of an installed agent")
    .argument("<agent>")
    .option(...dest)
    .action(action(repackage));
  parent
    .command("configure")
    .description("put a config into a package")
    .argument("<package>")
    .argument("<config>")
    .action(
      action(async (options, path: string, config: string) =>
        save(withConfig(await open(path), readInput(config)), path, options),
      ),
    );
  addCertificateVerbs(parent);
  decline(
    withLevel(parent.command("sign")),
    "--cert <file>",
    "name a certificate of the store with --name, and the store with --certs_dir",
  )
    .description("sign a package: as its creator, then the SOI, then the initiator")
    .argument("<package>")
    .option("--contract <file>", "with --creator: the resources that it needs")
    .option("--config-file <file>", "with --initiator: its config")
    .action(action(sign));
  withStore(parent.command("verify"))
    .description("check a package's files and signatures")
    .argument("<package>")
    .action(action(verify));
};
