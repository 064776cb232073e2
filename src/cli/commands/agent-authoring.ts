import { existsSync, readdirSync, rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import { importFile, offerModule } from "#host/modules.ts";
import { messageOf, PlenumError, UsageError } from "../../common/errors.ts";
import { isFile, replaceFile } from "../../common/files.ts";
import { offerAgentApi } from "../../gateway/agent-catalog.ts";
import { systemClock, withDeadline } from "../../kernel/clock.ts";
import { identityFault } from "../../site/agents.ts";
import * as kit from "../../testing.ts";
import { starterFiles } from "../../tools/authoring/starter.ts";
import { typeFiles } from "../../tools/authoring/type-files.ts";
import { action, type CommonOptions } from "../support/command.ts";
import { print, printJson, tell } from "../support/output.ts";

const TYPES = ".plenum";
const LONGEST_TEST = 60_000;

async function writeTypes(folder: string): Promise<void> {
  const files = Object.entries(await typeFiles());
  rmSync(join(folder, TYPES), { recursive: true, force: true });
  for (const [name, text] of files) replaceFile(join(folder, TYPES, name), text);
}

async function create(options: CommonOptions, folder: string): Promise<void> {
  const name = basename(resolve(folder));
  if (identityFault(name) || !/^[\w.-]{1,64}$/.test(name))
    throw new UsageError(`"${name}" cannot be an agent's name. Write one like too-warm.`);
  if (existsSync(folder) && (isFile(folder) || readdirSync(folder).length > 0))
    throw new PlenumError("Exists", `${folder} already exists. Choose another name.`);
  const files = Object.entries(starterFiles(name)).map(([file, text]) => [join(folder, file), text] as const);
  for (const [path, text] of files) replaceFile(path, text);
  await writeTypes(folder);
  await (options.json ? printJson({ files: files.map(([path]) => path) }) : print(...files.map(([path]) => path)));
  tell(`Try it with "plenum agent test ${folder}".`);
}

async function runTests({ json }: CommonOptions, path: string): Promise<number> {
  const found = isFile(path) ? [""] : existsSync(path) ? readdirSync(path, { recursive: true, encoding: "utf8" }) : [];
  const files = found.filter(
    (name) => name === "" || (/\.test\.m?[jt]s$/.test(name) && !/(^|\/)(node_modules|\.[^/]+)\//.test(name)),
  );
  offerAgentApi();
  offerModule("plenum/testing", { ...kit });
  for (const file of files.sort())
    await importFile(resolve(path, file), "test").catch((error) =>
      Promise.reject(new PlenumError("BadCode", `Cannot load ${join(path, file)}: ${messageOf(error)}`)),
    );
  if (kit.declaredTests.length === 0)
    throw new PlenumError("NoTests", `There are no tests in ${path}. Their files end in .test.ts.`);
  const results: { name: string; error?: string | undefined }[] = [];
  for (const { name, run } of kit.declaredTests) {
    const late = (): Error => new Error("It did not end. Time passes only when a test awaits advance().");
    const error = await withDeadline(systemClock, LONGEST_TEST, run(), late).then(
      () => undefined,
      (fault) => [messageOf(fault), ...(String(fault?.stack).match(/^ +at .*\.test\.m?[jt]s.*/m) ?? [])].join("\n"),
    );
    results.push({ name, error });
    if (!json)
      await print(
        `${error === undefined ? "ok  " : "FAIL"} ${name}`,
        ...(error?.split("\n").map((line) => `     ${line}`) ?? []),
      );
  }
  const failed = results.filter(({ error }) => error !== undefined).length;
  await (json ? printJson(results) : print(`${results.length - failed} passed, ${failed} failed`));
  return Number(failed > 0);
}

export function addAuthoringVerbs(parent: Command): void {
  parent
    .command("new")
    .description("make a folder with a typed agent, its config and a test")
    .argument("<name>")
    .action(action(create));
  parent
    .command("test")
    .description("run an agent's tests, on a simulated site and clock")
    .argument("[path]", "a folder or a test file", ".")
    .action(action(runTests));
  parent
    .command("types")
    .description(`write the types for editors again, into ${TYPES}, as after an upgrade`)
    .argument("[folder]", "", ".")
    .action(action((_, folder: string) => writeTypes(folder)));
}
