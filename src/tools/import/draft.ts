// The site that an import is making. Whatever fails the check is taken out of it, and listed.

import { dirname, extname, resolve } from "node:path";
import { stringify } from "yaml";
import { PlenumError, reasonOf } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import type { Role } from "../../common/roles.ts";
import { runAtOnce } from "../../common/steps.ts";
import { formatProblem, type Problem, Problems } from "../../config/problems.ts";
import { isZip } from "../../config/text-file.ts";
import { type Path, readYaml, valueAt } from "../../config/yaml-document.ts";
import type { FindCode } from "../../site/agents.ts";
import { loadSite } from "../../site/load-site.ts";
import type { StoreEntry } from "./source.ts";

const SECTIONS = [
  "name",
  "timezone",
  "serial",
  "bacnet",
  "driver",
  "devices",
  "actuator",
  "historian",
  "forward",
  "remotes",
  "http",
  "vip",
  "packages",
  "agents",
];

/** A part of the site that stands or falls as one. A number in its path is a place in a list. */
interface Piece {
  path: (string | number)[];
  value: unknown;
  origin: string;
}

/** A value that is to go in a file of its own. */
export class SecretText {
  constructor(
    readonly text: string,
    readonly name: string,
  ) {}
}

const isEqual = (a: Piece["path"], b: Piece["path"]): boolean =>
  a.length === b.length && a.every((key, at) => key === b[at]);

const isDevice = ({ path }: Piece): boolean => path[0] === "devices" && path.length === 2;

const yamlOf = (keys: unknown): string => stringify(keys, { lineWidth: 0, aliasDuplicateObjects: false });

/** The site file and registries that an import has made so far, and its notes for the user. */
export class SiteDraft {
  /** What was not carried over, and what to look at. */
  readonly notes: string[] = [];
  /** By their paths from the site file. */
  readonly files = new Map<string, Uint8Array>();
  /** For the configuration store, by the identity of an agent that stays outside. */
  readonly stores = new Map<string, readonly StoreEntry[]>();
  /** SQLite historians. `find` gives the path. */
  readonly historians: { find(): string; tables: Record<string, string> }[] = [];
  /** Where each device came from, by its path in lower case. */
  readonly devicePaths = new Map<string, string>();
  /** The paths of the devices that nothing gave a path, but the names of their files. */
  readonly namedAfterFiles: string[] = [];
  /** The device files that a script gives a path. A driver's list that has one too does not import it again. */
  readonly storedByScripts = new Set<string>();
  /** Devices that VOLTTRON's files have, and the site does not. Each is in the notes too. */
  readonly devicesLeftOut: { source: string; reason: string }[] = [];
  readonly users: { name: string; role: Role; hash: string }[] = [];
  private readonly readers = new Map<string, string>();
  private pieces: Piece[] = [];
  private readonly leftOut: Piece[] = [];

  get(...path: string[]): unknown {
    const section = this.pieces.filter((piece) => piece.path[0] === path[0]);
    return valueAt(
      this.keys(({ text }) => text, section),
      path,
    );
  }

  /** The first to set a path has it. A piece inside another must follow it. */
  put(path: Piece["path"], value: unknown, origin: string): void {
    const earlier = this.pieces.find((piece) => isEqual(piece.path, path));
    if (value === undefined || (earlier && yamlOf(earlier.value) === yamlOf(value))) return;
    if (earlier) this.note(origin, `its ${path.join(": ")} is left out, since ${earlier.origin} has another.`);
    else this.pieces.push({ path, value, origin });
  }

  /** `name`, or with a number after it if the section has that. */
  freeName(section: string, name: string): string {
    const plain = name.replace(/[^\w.-]+/g, "-").slice(0, 60);
    let free = plain;
    for (let count = 2; this.get(section, free) !== undefined; count++) free = `${plain}-${count}`;
    return free;
  }

  note(origin: string, text: string): void {
    this.notes.push(`${origin}: ${text}`);
  }

  /** Runs one part of the import. If it throws, that is noted, and the rest goes on. */
  trying(origin: string, work: () => void, hasDevices = false): void {
    try {
      work();
    } catch (error) {
      if (hasDevices) this.leaveOutDevice(origin, reasonOf(error));
      else this.note(origin, `left out: ${reasonOf(error)}.`);
    }
  }

  leaveOutDevice(source: string, reason: string): void {
    this.devicesLeftOut.push({ source, reason });
    this.note(source, `left out: ${reason}.`);
  }

  get deviceCount(): number {
    return this.pieces.filter(isDevice).length;
  }

  /**
   * Returns its path from the site file. Equal files of one name share it, unless their `reader` differs: the rows that
   * one driver refuses are taken out, and another may need them.
   */
  addFile(folder: string, name: string, content: Uint8Array, reader = ""): string {
    const plain = name
      .replace(/[^\p{L}\p{N}._-]+/gu, "-")
      .replace(/^\.+/, "")
      .slice(-100);
    const stem = `${folder}/${plain.slice(0, plain.length - extname(plain).length)}`;
    for (let count = 1; ; count++) {
      const path = `${stem}${count > 1 ? `-${count}` : ""}${extname(plain)}`;
      const isSame = Buffer.compare(this.files.getOrInsert(path, content), content) === 0;
      if (this.readers.getOrInsert(path, reader) === reader && isSame) return path;
    }
  }

  /** Returns the text of a site file that has no error. */
  async settle(siteFile: string, find: FindCode): Promise<string> {
    for (;;) {
      const keys = this.keys(({ text }) => text);
      const text = yamlOf(keys);
      const files = new Map([...this.files].map(([name, bytes]) => [resolve(dirname(siteFile), name), bytes]));
      const read = (path: string): Uint8Array => files.get(path) ?? Buffer.from(text);
      const { ok, problems } = await loadSite(resolve(siteFile), find, read);
      if (ok) return this.finalText();
      const [own, others] = [true, false].map((isOwn) =>
        problems.filter(({ severity, file }) => severity === "error" && (file === resolve(siteFile)) === isOwn),
      ) as [Problem[], Problem[]];
      const mended =
        others.length > 0 ? this.mendRegistries(others, dirname(resolve(siteFile))) : this.mendSite(own, text, keys);
      if (!mended) throw new PlenumError("BadImport", [...own, ...others].map(formatProblem).join("\n"));
    }
  }

  private keys(reveal: (secret: SecretText) => unknown, pieces = this.pieces): Record<string, unknown> {
    const plain = (value: unknown): unknown => {
      if (value instanceof SecretText) return reveal(value);
      if (Array.isArray(value)) return value.map(plain);
      return isRecord(value)
        ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]))
        : value;
    };
    const keys: Record<string, unknown> = Object.create(null);
    const sectionOf = ({ path }: Piece): number => SECTIONS.indexOf(String(path[0]));
    for (const { path, value } of pieces.toSorted((a, b) => sectionOf(a) - sectionOf(b))) {
      let holder = keys;
      for (const [at, key] of path.slice(0, -1).entries()) {
        holder[key] ??= typeof path[at + 1] === "number" ? [] : Object.create(null);
        holder = holder[key] as typeof holder;
      }
      if (Array.isArray(holder)) holder.push(plain(value));
      else holder[path.at(-1) ?? ""] = plain(value);
    }
    return keys;
  }

  private drop(piece: Piece, reason: string): void {
    const isWithin = ({ path }: Piece): boolean => piece.path.every((key, at) => key === path[at]);
    if (!this.pieces.includes(piece)) return;
    if (isDevice(piece)) {
      this.leftOut.push(...this.pieces.filter(isWithin));
      this.devicesLeftOut.push({ source: piece.origin, reason: reason.replace(/\.$/, "") });
    }
    this.pieces = this.pieces.filter((other) => !isWithin(other));
    this.note(piece.origin, `${piece.path.filter((key) => typeof key === "string").join(": ")} is left out: ${reason}`);
  }

  private mendSite(errors: readonly Problem[], text: string, keys: unknown): boolean {
    const document = runAtOnce(readYaml(text, "", new Problems()));
    const lists = Map.groupBy(this.pieces, ({ path }) => path.slice(0, -1).join("\0"));
    const placeOf = (piece: Piece): Path => {
      const holder = piece.path.slice(0, -1);
      return Array.isArray(valueAt(keys, holder))
        ? [...holder, lists.get(holder.join("\0"))?.indexOf(piece) ?? 0]
        : piece.path;
    };
    const starts = this.pieces
      .map((piece) => ({ piece, line: document?.locate(placeOf(piece), "key").line ?? Infinity }))
      .sort((a, b) => a.line - b.line);
    const before = this.pieces.length;
    for (const { line, message } of errors) {
      const start = starts.findLast((known) => known.line <= line);
      if (start) this.drop(start.piece, message);
    }
    return this.pieces.length < before;
  }

  /** A faulty row is left empty, so that the lines keep their numbers. Any other fault costs the devices that use the file. */
  private mendRegistries(errors: readonly Problem[], folder: string): boolean {
    const before = this.notes.length;
    for (const [name, bytes] of this.files) {
      const lines = Buffer.from(bytes)
        .toString("latin1")
        .split(/(?<=\n|\r(?!\n))/);
      const its = errors.filter(({ file }) => file === resolve(folder, name));
      const isOneRow = (row = ""): boolean =>
        row.trim() !== "" && !row.includes("\0") && row.split('"').length % 2 === 1;
      const fatal = its.find(({ line }) => line === 1 || isZip(bytes) || !isOneRow(lines[line - 1]));
      for (const { line, message } of fatal ? [] : its) {
        lines[line - 1] = "\n";
        this.note(`${name}:${line}`, `the row is left out: ${message}`);
      }
      this.files.set(name, Buffer.from(lines.join(""), "latin1"));
      const users = this.pieces.filter(({ value }) => isRecord(value) && Object.values(value).includes(name));
      for (const piece of fatal ? users : []) this.drop(piece, `${name}:${fatal?.line}: ${fatal?.message}`);
    }
    return this.notes.length > before;
  }

  private finalText(): string {
    const inFile = ({ name, text }: SecretText): object => ({
      file: this.addFile("secrets", name, Buffer.from(`${text}\n`)),
    });
    const commented = (text: string): string => text.replace(/^(?=.)/gm, "# ");
    const notes = this.notes.map((note) => `- ${note.replace(/\p{C}|[\u2028\u2029]/gu, " ")}\n`).join("");
    return [
      yamlOf(this.keys(inFile)),
      notes && commented(`Notes from the import:\n${notes}`),
      this.leftOut.length > 0 &&
        commented(`Left out, to correct and move up:\n${yamlOf(this.keys(inFile, this.leftOut))}`),
    ]
      .filter(Boolean)
      .join("\n");
  }
}
