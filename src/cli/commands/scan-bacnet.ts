import { writeFileSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { csvText } from "../../common/csv.ts";
import { MINUTE } from "../../common/duration.ts";
import { codeOf, PlenumError, reasonOf, UsageError } from "../../common/errors.ts";
import { plural } from "../../common/text.ts";
import { duration } from "../../config/scalars.ts";
import { deviceObject, PROPERTY } from "../../drivers/bacnet/codec/names.ts";
import type { IdRange } from "../../drivers/bacnet/codec/services.ts";
import { type RegistryRow, takeInventory } from "../../drivers/bacnet/commissioning/inventory.ts";
import { deviceIdKey } from "../../drivers/bacnet/config/schema.ts";
import type { StationSettings } from "../../drivers/bacnet/station.ts";
import type { BacnetSurveyor, FoundDevice } from "../../drivers/bacnet/survey.ts";
import {
  addressOfFound,
  type BacnetTarget,
  bacnetTarget,
  DEFAULT_WAIT,
  locate,
  type NetworkOptions,
  withBacnetSurveyor,
  withNetworkOptions,
} from "../support/bacnet-target.ts";
import { action, parsedBy } from "../support/command.ts";
import { print, printJson, table, tell, write } from "../support/output.ts";
import { Progress } from "../support/progress.ts";
import { connectIfRunning, siteAtHand } from "../support/site-at-hand.ts";
import { siteText } from "../support/site-text.ts";

const DEVICES_AT_A_TIME = 16;

type Options = NetworkOptions & { range?: IdRange; wait?: number; at?: string; output?: string };

function rangeArgument(text: string): IdRange {
  const [low, high = low] = text.split("-", 2).map((part) => deviceIdKey.safeParse(part).data);
  if (low === undefined || high === undefined || low > high)
    throw new InvalidArgumentError("Write device numbers, like 1000-1999.");
  return [low, high];
}

async function describe(
  surveyor: BacnetSurveyor,
  device: FoundDevice,
  timeout: number | undefined,
): Promise<FoundDevice & Record<"name" | "vendor" | "model", string>> {
  const references = [PROPERTY.objectName, PROPERTY.vendorName, PROPERTY.modelName].map((property) => ({
    object: deviceObject(device.device_id),
    property,
  }));
  const found = await surveyor.read(addressOfFound(device), references, timeout).catch(() => []);
  const [name = "", vendor = "", model = ""] = found.map((item) => ("value" in item ? String(item.value) : ""));
  return { ...device, name, vendor, model };
}

async function listDevices(
  surveyor: BacnetSurveyor,
  { range, wait = DEFAULT_WAIT, at, timeout, json }: Options,
): Promise<number> {
  const progress = new Progress();
  progress.show("Asking Who-Is", "listening");
  const found = await surveyor.discover({ wait, range, target: at }).finally(() => progress.end());
  const devices: Awaited<ReturnType<typeof describe>>[] = [];
  while (devices.length < found.length) {
    progress.show("Reading names", `${devices.length} of ${found.length}`);
    devices.push(
      ...(await Promise.all(
        found
          .slice(devices.length, devices.length + DEVICES_AT_A_TIME)
          .map((device) => describe(surveyor, device, timeout)),
      )),
    );
  }
  progress.end();
  const rows = devices.map((device) => [
    String(device.device_id),
    device.address,
    device.name,
    device.vendor || String(device.vendor_id),
    device.model,
  ]);
  if (json) await printJson({ devices });
  else if (rows.length > 0) await print(...table([["DEVICE", "ADDRESS", "NAME", "VENDOR", "MODEL"], ...rows]));
  for (const [id, twins] of Map.groupBy(devices, (device) => device.device_id))
    if (twins.length > 1) tell(`Warning: ${twins.length} devices have the number ${id}.`);
  tell(
    rows.length > 0
      ? '"plenum scan bacnet DEVICE -o FILE.csv" writes a registry for one.'
      : "No device answered. Check the mask and the port. For devices on another subnet, give --bbmd.",
  );
  return rows.length > 0 ? 0 : 1;
}

function registryText(rows: readonly RegistryRow[]): string {
  const statesOf = ({ states }: RegistryRow): string =>
    Object.entries(states)
      .map(([number, name]) => `${number}=${name.replace(/[;|,](?=\s*-?\d+\s*[=:])/g, " ")}`)
      .join("; ");
  const lines = rows.map((row) =>
    [row.name, row.object, row.units, row.writable ? "TRUE" : "FALSE", statesOf(row), row.notes].map(csvText).join(),
  );
  return ["name,object,units,writable,states,notes", ...lines, ""].join("\n");
}

async function writeRegistry(
  surveyor: BacnetSurveyor,
  target: BacnetTarget,
  { address: own }: StationSettings,
  { timeout, output, json, trace }: Options,
): Promise<number> {
  const address = await locate(surveyor, target);
  const progress = new Progress(!trace);
  const onProgress = (stage: string, done: number, total: number): void => progress.show(stage, `${done} of ${total}`);
  const inventory = await takeInventory(
    (references) => surveyor.read(address, references, timeout),
    target.id,
    onProgress,
  ).finally(() => progress.end());
  const { deviceId, rows, skipped } = inventory;
  try {
    if (output !== undefined) writeFileSync(output, registryText(rows), { flag: "wx" });
  } catch (error) {
    throw new PlenumError(
      "NotWritten",
      `Cannot write ${output}: ${codeOf(error) === "EEXIST" ? "it already exists" : reasonOf(error)}.`,
    );
  }
  const device = {
    driver: "bacnet",
    address: target.address,
    device_id: deviceId,
    registry: output ?? `device${deviceId}.csv`,
    interval: "1m",
  };
  const lan = {
    address: own.port === 0 ? "0.0.0.0" : `${own.host}${own.prefix === undefined ? "" : `/${own.prefix}`}:${own.port}`,
  };
  const yaml = siteText({ bacnet: { lan }, devices: { [`device${deviceId}`]: device } });
  const leftOut =
    skipped.length > 0
      ? ` Left out, having no plain value: ${skipped.slice(0, 20).join(", ")}${skipped.length > 20 ? " and more" : ""}.`
      : "";
  tell(
    `Device ${deviceId}: ${plural(rows.length, "point")}, of which ${rows.filter((row) => row.writable).length} can be commanded.${leftOut}`,
  );
  if (json)
    await printJson({
      device_id: deviceId,
      name: inventory.name,
      address,
      points: rows,
      skipped,
      yaml,
      registry: registryText(rows),
    });
  else await write(output === undefined ? registryText(rows) : `${yaml}\n`);
  return 0;
}

async function scan(options: Options, device: string | undefined): Promise<number> {
  if (device === undefined && options.output !== undefined)
    throw new UsageError("--output is for one device's registry. Name the device.");
  using client = await connectIfRunning(options);
  const site = await siteAtHand(options, client);
  const target = device === undefined ? { address: options.at } : bacnetTarget(device, site);
  return await withBacnetSurveyor({ options, site, client, target }, (surveyor, station) =>
    device === undefined ? listDevices(surveyor, options) : writeRegistry(surveyor, target, station, options),
  );
}

export function defineScanBacnet(parent: Command): void {
  withNetworkOptions(parent.command("bacnet"))
    .description("list the devices on a network, or write one device's registry")
    .argument("[device]", "a device number, an address, or a device of the site file")
    .option("-o, --output <file>", "write the registry to a new file, and print YAML to paste")
    .option("--range <numbers>", "only these device numbers, like 1000-1999", rangeArgument)
    .option("--at <address>", "ask one address, and do not broadcast")
    .option("--wait <time>", "how long to listen; default: 3s", parsedBy(duration(10, MINUTE)))
    .option("--timeout <time>", "for each reply; default: 3s", parsedBy(duration(10, MINUTE)))
    .option("--trace", "show frames")
    .action(action(scan));
}
