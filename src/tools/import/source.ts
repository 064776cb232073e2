// One of VOLTTRON's configs, which keeps track of the keys that have been carried over.
import { dirname } from "node:path";
import { isRecord } from "../../common/json.ts";
import { parseConfig } from "../../config/agent-keys.ts";
import { readText } from "../../config/text-file.ts";

/** An entry of a configuration store. */
export interface StoreEntry {
  name: string;
  type: string;
  data: string;
  modified: string;
}

export interface Origin {
  /** For messages. */
  name: string;
  /** Where its relative paths start. */
  folder: string;
  /** Of an installed agent. */
  identity?: string;
  store?: readonly StoreEntry[];
  /** The path of an installed agent's keys. */
  keystore?: string;
  /** Of a device whose path is not in its keys. */
  devicePath?: string;
  /** The folder that is laid out like a configuration store, with the device's file under its `devices`. */
  storeFolder?: string;
  /** The files that a script stores along with the device's, by their names in the store, in lower case. */
  storedFiles?: ReadonlyMap<string, string | Error>;
}

/** A VOLTTRON agent's config, with a record of which keys the import has used. */
export class VolttronConfig {
  private readonly taken = new Set(["agentid", "identity", "vip_identity"]);
  private readonly parts = new Map<string, VolttronConfig>();

  constructor(
    readonly keys: Readonly<Record<string, unknown>>,
    readonly origin: Origin,
  ) {}

  static ofFile(path: string): VolttronConfig {
    return VolttronConfig.ofText(readText(path), path);
  }

  static ofText(text: string, path: string): VolttronConfig {
    return new VolttronConfig(parseConfig(text), { name: path, folder: dirname(path) });
  }

  /** Those that nothing has asked for. */
  get leftOver(): string[] {
    const inParts = [...this.parts].flatMap(([key, part]) => part.leftOver.map((inner) => `${key}.${inner}`));
    return [...Object.keys(this.keys).filter((key) => !this.taken.has(key)), ...inParts];
  }

  has(...keys: string[]): boolean {
    return keys.some((key) => Object.hasOwn(this.keys, key));
  }

  /** Undefined for null and for empty text too. */
  take(key: string): unknown {
    this.taken.add(key);
    return this.keys[key] === "" ? undefined : (this.keys[key] ?? undefined);
  }

  text(key: string): string | undefined {
    const value = this.take(key);
    return value === undefined ? undefined : String(value);
  }

  /** Keys that have the same name and meaning here. */
  same(...keys: string[]): Record<string, unknown> {
    return Object.fromEntries(keys.map((key) => [key, this.take(key)]));
  }

  part(key: string): VolttronConfig {
    const given = this.take(key);
    const stored = this.origin.store?.find(
      ({ name }) => `config://${name}`.toLowerCase() === String(given).toLowerCase(),
    );
    const keys = stored ? parseConfig(stored.data) : given;
    return this.parts.getOrInsert(key, new VolttronConfig(isRecord(keys) ? keys : {}, this.origin));
  }
}
