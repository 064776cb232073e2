// The certificate store: NAME.crt and NAME.key in one folder.
import { existsSync, mkdirSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import { createCertificate, type Signer, type Subject } from "../../../agents/core/manager/packaging/certificates.ts";
import { LEVELS, type Level } from "../../../agents/core/manager/packaging/package.ts";
import { PlenumError, UsageError } from "../../common/errors.ts";
import { replaceFile } from "../../common/files.ts";
import { integer } from "../../config/scalars.ts";
import { Home } from "../../store/home.ts";
import { action, type CommonOptions, parsedBy } from "../support/command.ts";
import { print, printJson } from "../support/output.ts";
import { readInput } from "./agent-install.ts";

export const CA = "ca";
const FIELDS = { C: "country", ST: "state", L: "location", O: "organization", OU: "unit", CN: "common-name" } as const;

export type StoreOptions = CommonOptions & { certs_dir?: string; name?: string } & Partial<Record<Level, boolean>>;

export function certificatePath({ certs_dir, home }: StoreOptions, name: string, ending = "crt"): string {
  if (!/^\w[\w.-]{0,63}$/.test(name))
    throw new UsageError('A certificate\'s name is up to 64 letters, digits, ".", "_" and "-".');
  return join(certs_dir ?? join(Home.find(home).folder, "certificates"), `${name}.${ending}`);
}

export function signerIn(options: StoreOptions, name: string): Signer {
  const path = certificatePath(options, name);
  if (!existsSync(path))
    throw new PlenumError(
      "NotRead",
      `There is no ${path}. "plenum pkg ${name === CA ? "create_ca" : "create_cert"}" makes it, and --certs_dir names another folder.`,
    );
  return { cert: String(readInput(path)), key: String(readInput(certificatePath(options, name, "key"))) };
}

export function levelIn(options: StoreOptions): Level {
  const [level, other] = LEVELS.filter((one) => options[one]);
  if (!level || other) throw new UsageError(`Give one of ${LEVELS.map((one) => `--${one}`).join(", ")}.`);
  return level;
}

export const withStore = (command: Command): Command =>
  command.option("--certs_dir <dir>", "the certificate store; default: certificates, in the home");

export const withLevel = (command: Command): Command =>
  LEVELS.reduce((all, level) => all.option(`--${level}`), withStore(command)).option(
    "--name <name>",
    "of the certificate's files; default: its role",
  );

/** It asks only on a terminal, and only if no field was given. */
async function subjectOf(options: Record<string, unknown>, commonName: string): Promise<Subject> {
  const fields = Object.entries(FIELDS);
  const subject: Record<string, unknown> = Object.fromEntries(
    fields.map(([key, flag]) => [key, options[flag.replace("-n", "N")]]),
  );
  if (process.stdin.isTTY && !Object.values(subject).some(Boolean)) {
    const terminal = createInterface({ input: process.stdin, output: process.stderr });
    for (const [key, flag] of fields)
      subject[key] = (await terminal.question(`${flag}${key === "CN" ? ` [${commonName}]` : ""}: `)).trim();
    terminal.close();
  }
  if (subject.C && !/^[A-Z]{2}$/.test(String(subject.C))) throw new UsageError("A country is two capital letters.");
  if (!Object.values(subject).every((value) => /^\P{Cc}{0,64}$/u.test(String(value ?? ""))))
    throw new UsageError("A field has 64 characters at most, on one line.");
  return { ...subject, CN: String(subject.CN || commonName.slice(0, 64)) };
}

async function create(options: StoreOptions & { days: number }, level?: Level): Promise<void> {
  const name = level ? (options.name ?? level) : CA;
  const [cert, key] = [certificatePath(options, name), certificatePath(options, name, "key")];
  if (existsSync(cert))
    throw new PlenumError(
      "Exists",
      `${cert} already exists. Remove it first, if nothing that it signed is still needed.`,
    );
  const issuer = level && { level, ca: signerIn(options, CA) };
  const made = await createCertificate(
    await subjectOf({ ...options }, level ? name : `${hostname()} plenum-ca`),
    options.days,
    issuer,
  );
  mkdirSync(join(cert, ".."), { recursive: true, mode: 0o750 });
  replaceFile(key, made.key, 0o600);
  replaceFile(cert, made.cert);
  await (options.json ? printJson({ cert, key }) : print(cert));
}

export function addCertificateVerbs(parent: Command): void {
  const withSubject = (command: Command, days: number): Command =>
    Object.values(FIELDS)
      .reduce((all, flag) => all.option(`--${flag} <text>`), command)
      .option("--days <count>", "how long it is valid", parsedBy(integer(0, 36_500)), days);
  withSubject(withStore(parent.command("create_ca")), 30 * 365)
    .description("make a certificate authority")
    .action(action<StoreOptions & { days: number }>((options) => create(options)));
  withSubject(withLevel(parent.command("create_cert")), 10 * 365)
    .description("make a signer's certificate, under that authority")
    .action(action<StoreOptions & { days: number }>((options) => create(options, levelIn(options))));
}
