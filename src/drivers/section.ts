// A section at the top of the site file whose entries several devices share, such as serial lines.
import type { z } from "zod";
import type { UnixAccount } from "../common/account.ts";
import type { Finding } from "../common/findings.ts";
import type { Problems } from "../config/problems.ts";
import type { YamlDocument } from "../config/yaml-document.ts";

export interface SectionContext {
  document: YamlDocument;
  /** The site file's. */
  folder: string;
  problems: Problems;
}

/** What a driver's checks for `plenum doctor` are told. */
export interface ExaminationContext {
  /** The gateway's user. */
  account: UnixAccount;
  /** Undefined if the gateway does not run. */
  gatewayPid: number | undefined;
  /** Whether the gateway runs this agent, and the agent has no alarm with this key. */
  runsWithout(identity: string, alarmKey: string): boolean;
}

export interface SiteSection<Schema extends z.ZodType = z.ZodType, Entry = unknown> {
  key: string;
  /** What messages call one entry, like "line". */
  noun: string;
  description: string;
  /** Of one entry. */
  schema: Schema;
  /** Checks the entries, and gives each one's settings as plain data. */
  read(entries: Record<string, z.output<Schema>>, context: SectionContext): Map<string, Entry>;
  /** A reload names the entries that have changed. Otherwise it names only the devices that they affect. */
  isListedOnReload?: boolean;
  /**
   * For adding a scan's result to a site: entries with the same value under `entryKey` are the same, and a device names
   * its entry under `deviceKey`. Without this, a scan's entries are added only to a site that has none.
   */
  matching?: { entryKey: string; deviceKey: string };
  /** Topics that no VIP peer may publish while the section has entries, each with the agent that does. */
  reservedTopics?: Readonly<Record<string, string>>;
  /** Checks what follows from the devices, of all drivers, that use its entries. */
  checkUse?(devices: ReadonlyMap<string, { driver: string }>, context: SectionContext): void;
  /** For `plenum doctor`. It should import its code, which a running gateway then never loads. */
  examine?(entries: readonly Entry[], context: ExaminationContext): Promise<Finding[]>;
}

export const defineSection = <Schema extends z.ZodType, Entry>(
  section: SiteSection<Schema, Entry>,
): SiteSection<Schema, Entry> => section;

/** The checked entries of a site's sections. */
export class Sections {
  private readonly byKey = new Map<string, ReadonlyMap<string, unknown>>();

  set<Entry>({ key }: SiteSection<z.ZodType, Entry>, entries: ReadonlyMap<string, Entry>): void {
    this.byKey.set(key, entries);
  }

  /** By name. */
  of<Entry>({ key }: SiteSection<z.ZodType, Entry>): ReadonlyMap<string, Entry> {
    return (this.byKey.get(key) ?? new Map()) as ReadonlyMap<string, Entry>;
  }
}
