import { InvalidArgumentError } from "commander";
import { UsageError } from "../../common/errors.ts";
import { parseNumber } from "../../config/scalars.ts";
import { decodingsAt, rankMatches } from "../../drivers/modbus/commissioning/decodings.ts";
import { readWords, type Words } from "../../drivers/modbus/commissioning/words.ts";
import { ADDRESS_SPACE, holdsBits, type Table } from "../../drivers/modbus/point.ts";
import { DEFAULT_TIMEOUT } from "../../drivers/modbus/unit.ts";
import type { Client } from "../../gateway/control-client.ts";
import type { Site } from "../../site/site.ts";
import { endpointOf, heldByGateway, type ModbusTargetOptions, withSurveyor } from "../support/modbus-target.ts";
import { print, printJson, tell } from "../support/output.ts";
import { matchLines, pointLine, wordLines } from "../support/probe-text.ts";
import { sitePoint } from "../support/site-at-hand.ts";

type Stretch = [first: number, last: number];

const LONGEST_STRETCH = 2000;
/** Where `--expect` looks when no address is given. */
const FIRST_REGISTERS: Stretch = [0, 99];
/** The registers after its first that the widest value takes. */
const TAIL = 3;

export interface ModbusProbeOptions extends ModbusTargetOptions {
  unit?: number;
  address?: Stretch;
  table?: Table;
  expect?: number;
}

export function addressArgument(text: string): Stretch {
  const [first, last = first, ...more] = text.split("-").map((part) => Number(parseNumber(part) ?? Number.NaN)) as [
    number,
    ...number[],
  ];
  if (
    more.length > 0 ||
    !Number.isInteger(first) ||
    !Number.isInteger(last) ||
    first > last ||
    last >= ADDRESS_SPACE ||
    last - first >= LONGEST_STRETCH
  ) {
    throw new InvalidArgumentError(
      `Write one address up to 65535, or a stretch of up to ${LONGEST_STRETCH} like 0-99.`,
    );
  }
  return [first, last];
}

/** Where to look: in both register tables unless one is named, and also where a manual's 4xxxx or 3xxxx would point. */
function placesFor([first, last]: Stretch, table: Table | undefined): { table: Table; stretch: Stretch }[] {
  const places = (table ? [table] : (["holding", "input"] as const)).map((name) => ({
    table: name,
    stretch: [first, last] as Stretch,
  }));
  const [meant, base] = first > 40_000 ? (["holding", 40_001] as const) : (["input", 30_001] as const);
  if (first < base || last >= base + 9999 || (table ?? meant) !== meant) return places;
  tell(`Addresses count from 0, so a manual's ${first} is ${meant} ${first - base}. Looking there too.`);
  return [...places, { table: meant, stretch: [first - base, last - base] }];
}

export async function probeModbus(
  options: ModbusProbeOptions,
  target: string | undefined,
  site: Site | undefined,
  client: Client | undefined,
): Promise<number> {
  const { expect: expected } = options;
  const known = sitePoint(target, site);
  const device = site?.devices.get(known?.path ?? target ?? "");
  const settings = device?.driver === "modbus" ? device : undefined;
  const point = known && settings?.points[known.name];
  const named = endpointOf(known?.path ?? target, options, site);
  const held = await heldByGateway(named, options, client);
  const asked =
    options.address ??
    (point && [point.address, point.address]) ??
    (expected === undefined ? undefined : FIRST_REGISTERS);
  if (!asked) throw new UsageError("Give --address to look at, or --expect with a value to look for.");
  const unit = {
    unit: options.unit ?? settings?.unit ?? 1,
    timeout: options.timeout ?? settings?.timeout ?? DEFAULT_TIMEOUT,
  };
  const table = options.table ?? (point && holdsBits(point.table) ? point.table : undefined);

  const found: { words: Words; stretch: Stretch; addresses: number[] }[] = [];
  await withSurveyor(held ?? named, { gateway: held && client, trace: options.trace }, async (surveyor) => {
    for (const { table: name, stretch } of placesFor(asked, table)) {
      const [first, last] = stretch;
      const words = await readWords(surveyor, unit, name, first - 1, last + 1 + (holdsBits(name) ? 0 : TAIL));
      found.push({
        words,
        stretch,
        addresses: Array.from({ length: last - first + 3 }, (_, index) => first - 1 + index),
      });
    }
  });

  const decodings = found.flatMap(({ words, addresses }) =>
    holdsBits(words.table) ? [] : addresses.flatMap((address) => decodingsAt(words, address)),
  );
  const distanceOf = (address: number): number =>
    Math.min(...found.map(({ stretch: [first, last] }) => Math.max(0, first - address, address - last)));
  const [best, ...others] = expected === undefined ? [] : rankMatches(decodings, expected, distanceOf);
  const name = known?.name ?? "Value";
  const isBrief = expected !== undefined && asked[0] !== asked[1];
  const sections = found.map(({ words, addresses }) =>
    isBrief && best ? [] : wordLines(words, isBrief ? [] : addresses),
  );
  const text = [...sections, best ? matchLines(name, [best, ...others]) : []]
    .flatMap((lines) => (lines.length > 0 ? ["", ...lines] : []))
    .slice(1);
  if (options.json) {
    const words = found.flatMap(({ words }) =>
      [...words.words].map(([address, word]) => ({ table: words.table, address, word })),
    );
    await printJson({
      unit: unit.unit,
      words,
      decodings,
      matches: best ? [best, ...others] : [],
      point: best ? pointLine(name, best) : null,
      lines: text,
    });
  } else await print(...text);
  if (expected !== undefined && !best)
    tell(`Nothing at ${asked.join("-")} reads as ${expected}, within 10%. Try a wider --address, like 0-499.`);
  return found.some(({ words }) => words.words.size > 0) && (expected === undefined || best) ? 0 : 1;
}
