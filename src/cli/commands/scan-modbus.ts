import { type Command, InvalidArgumentError } from "commander";
import { formatDuration } from "../../common/duration.ts";
import { plural } from "../../common/text.ts";
import { integer } from "../../config/scalars.ts";
import {
  COMMON_SETTINGS,
  type FoundUnit,
  type ScanResult,
  scanModbus,
} from "../../drivers/modbus/commissioning/scan.ts";
import { tableKey } from "../../drivers/modbus/config/schema.ts";
import { type Endpoint, nameOf } from "../../drivers/modbus/endpoint.ts";
import { ADDRESS_SPACE, type Table } from "../../drivers/modbus/point.ts";
import { action, parsedBy } from "../support/command.ts";
import {
  endpointOf,
  heldByGateway,
  type ModbusTargetOptions,
  withSurveyor,
  withWireOptions,
} from "../support/modbus-target.ts";
import { print, printJson, tell } from "../support/output.ts";
import { Progress } from "../support/progress.ts";
import { connectIfRunning, siteAtHand } from "../support/site-at-hand.ts";
import { siteText } from "../support/site-text.ts";

/** Milliseconds. A unit that is slower is noticed by its late reply, and asked again. */
const SCAN_TIMEOUT = 150;

type Options = ModbusTargetOptions & { units?: number[]; table: Table; address: number };

function unitList(text: string): number[] {
  const units = text.split(",").flatMap((part) => {
    const [, first, last = first] = /^\s*(\d{1,3})(?:-(\d{1,3}))?\s*$/.exec(part) ?? [];
    if (!(Number(first) <= Number(last) && Number(last) <= 255))
      throw new InvalidArgumentError("Write numbers up to 255, like 1-10,20.");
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

function siteKeys(endpoint: Endpoint, units: readonly FoundUnit[], { address, table }: Options): object {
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

async function scan(options: Options, target: string | undefined): Promise<number> {
  using client = await connectIfRunning(options);
  const named = endpointOf(target, options, await siteAtHand(options, client));
  const held = await heldByGateway(named, options, client);
  // Unit 0 is a broadcast on a serial line. On TCP, it and 255 are what some hosts answer to themselves.
  const units = options.units ?? unitList(named.kind === "serial" ? "1-247" : "1-247,255,0");
  const plan = {
    ...options,
    units,
    endpoints: held ? [held] : waysToTry(named, options),
    timeout: options.timeout ?? SCAN_TIMEOUT,
  };
  const interrupt = new AbortController();
  process.once("SIGINT", () => interrupt.abort());
  tell("Scanning with reads only. Ctrl-C ends it early, with what it has found.");
  const progress = new Progress(!options.trace);
  const result = await scanModbus(plan, {
    signal: interrupt.signal,
    withSurveyor: (endpoint, work) => withSurveyor(endpoint, { gateway: held && client, trace: options.trace }, work),
    onProgress: (endpoint, unit, found) =>
      progress.show(
        `Trying ${describe(endpoint)}`,
        `unit ${unit} (${units.indexOf(unit) + 1} of ${units.length}), ${found.length} found`,
      ),
  }).finally(() => progress.end());
  const { endpoint } = result;
  const yaml = endpoint && siteText(siteKeys(endpoint, result.units, options));
  if (options.json)
    await printJson({
      units: result.units.map(({ unit }) => unit),
      answers_any_unit: result.answersAnyUnit,
      yaml: yaml ?? null,
    });
  if (!endpoint || !yaml) {
    tell(`No unit answered. ${adviceForSilence(named, result)}`);
    return 1;
  }
  const found = result.answersAnyUnit
    ? "a device that answers to any unit number"
    : plural(result.units.length, "unit");
  tell(
    `Found ${found} on ${describe(endpoint)}. Paste each part under its heading in the site file, and replace Sample with points or a template.`,
  );
  if (!options.json) await print(yaml);
  return 0;
}

export function defineScanModbus(parent: Command): void {
  withWireOptions(parent.command("modbus"))
    .description("find the units on a serial line or at one host, and print YAML to paste")
    .argument("[target]", "a serial port, a line of the site file, or HOST[:PORT]")
    .option("--units <list>", "like 1-10,20; default: all", unitList)
    .option("--table <table>", "the table to read", parsedBy(tableKey), "holding")
    .option("--address <n>", "the address to read", parsedBy(integer(0, ADDRESS_SPACE - 2)), 0)
    .action(action(scan));
}
