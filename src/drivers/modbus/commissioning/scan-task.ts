import { formatDuration } from "../../../common/duration.ts";
import { UsageError } from "../../../common/errors.ts";
import { plural } from "../../../common/text.ts";
import { integer } from "../../../config/scalars.ts";
import { siteText } from "../../../config/site-text.ts";
import { optionParser } from "../../../config/text-options.ts";
import type { CommissioningTask, TaskContext, TaskReport } from "../../commissioning.ts";
import { nameOf } from "../../transport/byte-stream.ts";
import { tableKey } from "../config/schema.ts";
import type { Endpoint } from "../endpoint.ts";
import { ADDRESS_SPACE, type Table } from "../point.ts";
import type { ScanPlan } from "./scan.ts";
import { COMMON_SETTINGS, type FoundUnit, type ScanResult, scanModbus } from "./scan.ts";
import { endpointOf, heldByGateway, WIRE_OPTIONS, type WireOptions, withSurveyor } from "./wire.ts";

/** Milliseconds. A unit that is slower is noticed by its late reply, and asked again. */
const SCAN_TIMEOUT = 150;

type Options = WireOptions & { units?: number[]; table?: Table; address?: number };

function unitList(text: string): number[] {
  const units = text.split(",").flatMap((part) => {
    const [, first, last = first] = /^\s*(\d{1,3})(?:-(\d{1,3}))?\s*$/.exec(part) ?? [];
    if (!(Number(first) <= Number(last) && Number(last) <= 255))
      throw new UsageError("Write numbers up to 255, like 1-10,20.");
    return Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => Number(first) + index);
  });
  return [...new Set(units)];
}

/** The wire as it was named, and then under the other settings that the options leave open. */
function waysToTry(endpoint: Endpoint, { framing, baud, parity }: Options): Endpoint[] {
  const others: Endpoint[] =
    endpoint.kind === "network"
      ? (["tcp", "rtu"] as const).map((common) => ({ ...endpoint, framing: framing ?? common }))
      : COMMON_SETTINGS.map((common) => ({ ...endpoint, baud: baud ?? common[0], parity: parity ?? common[1] }));
  return [...new Map([endpoint, ...others].map((way) => [JSON.stringify(way), way])).values()];
}

function describe(endpoint: Endpoint): string {
  if (endpoint.kind === "serial") return `${endpoint.name} at ${endpoint.baud} baud, parity ${endpoint.parity}`;
  return `${nameOf(endpoint)}${endpoint.framing === "rtu" ? " with RTU framing" : ""}`;
}

function siteKeys(endpoint: Endpoint, units: readonly FoundUnit[], { address, table }: ScanPlan): object {
  const line = /^[\w-]+$/.test(nameOf(endpoint)) ? nameOf(endpoint) : "rs485";
  const wire =
    endpoint.kind === "serial"
      ? { serial: line }
      : { host: endpoint.host, port: endpoint.port, framing: endpoint.framing === "rtu" ? "rtu" : undefined };
  const deviceOf = ({ unit, sample, timeout }: FoundUnit): [string, object] => [
    `unit${unit}`,
    {
      driver: "modbus",
      ...wire,
      unit,
      timeout: timeout && formatDuration(timeout),
      interval: "10s",
      points: {
        Sample: { address, table: sample?.table ?? table, type: sample?.hex.length === 8 ? "float32" : undefined },
      },
    },
  ];
  const devices = Object.fromEntries(units.map(deviceOf));
  if (endpoint.kind === "network") return { devices };
  const { path, baud, parity, stopBits } = endpoint;
  return { serial: { [line]: { path, baud, parity, stop_bits: stopBits === 1 ? undefined : stopBits } }, devices };
}

function adviceForSilence(endpoint: Endpoint, { heardNoise }: ScanResult): string {
  if (heardNoise)
    return "Something answered, with damaged frames. Check that A and B are not swapped, and that no two units share a number.";
  const check = endpoint.kind === "serial" ? "the wiring (A, B and ground) and the power" : "the port";
  return `Check ${check}. For a device that ignores reads of holding 0, try --table and --address; for a slow one, --timeout 5s.`;
}

async function scan(target: string | undefined, options: Options, context: TaskContext): Promise<TaskReport> {
  const named = endpointOf(target, options, context.site);
  const held = await heldByGateway(named, options, context);
  // Unit 0 is a broadcast on a serial line. On TCP, it and 255 are what some hosts answer to themselves.
  const units = options.units ?? unitList(named.kind === "serial" ? "1-247" : "1-247,255,0");
  const { table = "holding", address = 0, timeout = SCAN_TIMEOUT } = options;
  const plan = { units, table, address, timeout, endpoints: held ? [held] : waysToTry(named, options) };
  const found = await scanModbus(plan, {
    signal: context.signal,
    withSurveyor: (endpoint, work) => withSurveyor({ endpoint, isHeld: held !== undefined }, context, work),
    onProgress: (endpoint, unit, soFar) =>
      context.progress(
        `Trying ${describe(endpoint)}`,
        `unit ${unit} (${units.indexOf(unit) + 1} of ${units.length}), ${soFar.length} found`,
      ),
  });
  const { endpoint, answersAnyUnit } = found;
  const yaml = endpoint ? siteText(siteKeys(endpoint, found.units, plan)) : null;
  const result = { units: found.units.map(({ unit }) => unit), answers_any_unit: answersAnyUnit, yaml };
  if (!endpoint || !yaml)
    return { isFound: false, result, lines: [], summary: `No unit answered. ${adviceForSilence(named, found)}` };
  const what = answersAnyUnit ? "a device that answers to any unit number" : plural(found.units.length, "unit");
  return {
    isFound: true,
    result,
    lines: [yaml],
    summary: `Found ${what} on ${describe(endpoint)}.`,
    nextStep: "Paste each part under its heading in the site file, and replace Sample with points or a template.",
  };
}

export const scanTask: CommissioningTask<Options> = {
  title: "Modbus",
  description: "find the units on a serial line or at one host, and print YAML to paste",
  target: {
    name: "target",
    help: "a serial port, a line of the site file, or HOST[:PORT]",
    field: { label: "Line, port or host", example: "/dev/rs485-0 or 192.0.2.40:502" },
  },
  options: {
    ...WIRE_OPTIONS,
    units: {
      flags: "--units <list>",
      help: "like 1-10,20; default: all",
      parse: unitList,
      field: { label: "Units", example: "all, or like 1-10" },
    },
    table: { flags: "--table <table>", help: "the table to read; default: holding", parse: optionParser(tableKey) },
    address: {
      flags: "--address <n>",
      help: "the address to read; default: 0",
      parse: optionParser(integer(0, ADDRESS_SPACE - 2)),
    },
  },
  reportsWhenEnded: true,
  run: scan,
};
