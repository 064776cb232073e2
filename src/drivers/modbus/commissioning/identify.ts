// Finds the templates that fit a unit, by what the unit says of itself. It sends nothing but reads.

import { matchesGlob } from "../../../common/glob.ts";
import { bare } from "../../../common/text-table.ts";
import { Problems } from "../../../config/problems.ts";
import { parseNumber } from "../../../config/scalars.ts";
import { applyDeviceLayout } from "../config/device-layout.ts";
import type { Identity } from "../config/template-schema.ts";
import { findTemplate, TEMPLATE_NAMES, type Template } from "../config/templates.ts";
import { widthOf } from "../point.ts";
import { PointCodec } from "../point-codec.ts";
import type { AddressRange } from "../read-plan.ts";
import { decodeRegisters } from "../registers.ts";
import { identificationIn } from "../replies.ts";
import { hasAddress } from "../settings.ts";
import type { Surveyor, SurveyRead } from "../survey.ts";
import { isDamage } from "./scan.ts";

/** Milliseconds between the reads. It is the longest that any maker of our templates asks for. */
const PAUSE = 60;
/** Volts. A meter runs on the voltage that it measures. */
const [LEAST_MAINS, GREATEST_MAINS] = [50, 1000];
const VENDOR_NAME = 0;
/** ProductCode, ProductName and ModelName. */
const PRODUCT_NAMES = [1, 4, 5];

export interface Identified {
  /** What it calls itself through function 43, if it has that. */
  name: string | undefined;
  /** The templates that fit, each with what shows it. */
  templates: { template: string; evidence: string; isSure: boolean }[];
  /** What was wrong with a whole reply that was refused, if any was, and what to do. */
  badReply?: string | undefined;
}

const fits = (pattern: string, text: string): boolean => matchesGlob(pattern.toLowerCase(), text.trim().toLowerCase());

export async function identify(
  surveyor: Surveyor,
  target: Pick<SurveyRead, "unit" | "timeout" | "rules">,
  signal: AbortSignal,
): Promise<Identified> {
  const known = new Map<string, Buffer | undefined>();
  let badReply: string | undefined;
  // Each is read by itself, since some meters give their code only to a read of that one register.
  async function read(asked: AddressRange | { category: 1 | 2 }): Promise<Buffer | undefined> {
    const key = JSON.stringify(asked);
    if (!known.has(key) && !signal.aborted) {
      const outcome = await surveyor({ ...target, ...asked, isPing: false, pause: PAUSE });
      if ("failure" in outcome && outcome.failure === "BadReply" && !isDamage(outcome) && "table" in asked)
        badReply ??= `${outcome.reason}. ${outcome.advice}`;
      known.set(key, "hex" in outcome ? Buffer.from(outcome.hex, "hex") : undefined);
    }
    return known.get(key);
  }

  const texts = new Map<number, string>();
  for (const category of [1, 2] as const) {
    const data = category === 1 || texts.size > 0 ? await read({ category }) : undefined;
    for (const [id, text] of data ? identificationIn(data).texts : []) texts.set(id, text.replace(/\0/g, "").trim());
  }
  const [vendor = "", products] = [texts.get(VENDOR_NAME), PRODUCT_NAMES.flatMap((id) => texts.get(id) || [])];
  const name = [...new Set([vendor, ...products])].join(" ").trim() || undefined;

  async function evidenceOf(identity: Identity): Promise<string | undefined> {
    if ("vendor" in identity) {
      const isNamed = fits(identity.vendor, vendor) && products.some((product) => fits(identity.product, product));
      return isNamed ? `it calls itself ${name}` : undefined;
    }
    const { table, address, type = "uint16", order = "ABCD", length, is } = identity;
    const data = await read({ table, address, count: widthOf({ type, length }) });
    const value = data && decodeRegisters({ type, order, length }, data, 0);
    const isListed = is.some((listed) =>
      typeof value === "string" ? fits(listed, value) : value !== undefined && parseNumber(listed) === value,
    );
    return isListed ? `${table} ${address} holds ${bare(value)}` : undefined;
  }

  /** Any device may hold a meter's code in one register by chance, so the meter's voltage must be there too. */
  async function showsMains({ points, settings }: Template): Promise<boolean> {
    const { point, entry } = points.find(({ name }) => /^Voltage(L1)?$/.test(name)) ?? {};
    const [laidOut] = point && entry ? applyDeviceLayout([{ name: "", point, entry }], settings, new Problems()) : [];
    if (!laidOut || !hasAddress(laidOut.point)) return false;
    const codec = new PointCodec(laidOut.point);
    const data = await read({ table: codec.point.table, address: codec.point.address, count: widthOf(codec.point) });
    const raw = data && codec.raw(data, 0);
    const volts = typeof raw === "number" && codec.scaled(raw, () => undefined);
    return typeof volts === "number" && volts >= LEAST_MAINS && volts <= GREATEST_MAINS;
  }

  const templates: Identified["templates"] = [];
  for (const template of TEMPLATE_NAMES) {
    const found = findTemplate(template) as Template;
    for (const identity of found.identify ?? []) {
      const evidence = await evidenceOf(identity);
      if (evidence === undefined) continue;
      const isOneRegister =
        "address" in identity && widthOf({ type: identity.type ?? "uint16", length: identity.length }) === 1;
      templates.push({ template, evidence, isSure: !isOneRegister || (await showsMains(found)) });
      break;
    }
  }
  return { name, templates, badReply };
}
