// What `scan bacnet` and `probe` share: which network and device are meant, and how to reach them.
import type { Command } from "commander";
import { HOUR, SECOND } from "../../common/duration.ts";
import { PlenumError, UsageError } from "../../common/errors.ts";
import { type Address, formatAddress, parseAddress, parseLocalAddress } from "../../drivers/bacnet/address.ts";
import { stationOf } from "../../drivers/bacnet/config/device.ts";
import { deviceIdKey, networkSchema, socketKey } from "../../drivers/bacnet/config/schema.ts";
import { Station, type StationSettings } from "../../drivers/bacnet/station.ts";
import { type BacnetSurveyor, type FoundDevice, Survey } from "../../drivers/bacnet/survey.ts";
import { ownAddresses } from "../../drivers/bacnet/transport/datalink.ts";
import type { Trace } from "../../drivers/device.ts";
import type { Client } from "../../gateway/control-client.ts";
import { systemClock } from "../../kernel/clock.ts";
import type { Site } from "../../site/site.ts";
import { type CommonOptions, parsedBy } from "./command.ts";
import { formatFrame, tell } from "./output.ts";

export const DEFAULT_WAIT = 3 * SECOND;

export interface NetworkOptions extends CommonOptions {
  network?: string;
  bbmd?: string;
  timeout?: number;
  trace?: boolean;
}

export interface BacnetTarget {
  address?: string | undefined;
  id?: number | undefined;
  /** That of the site's device, if it is one. */
  station?: StationSettings;
}

export function withNetworkOptions(command: Command): Command {
  return command
    .option("--network <network>", "a BACnet network of the site file, or our own ADDRESS/MASK:PORT")
    .option("--bbmd <address>", "a BBMD to register with", parsedBy(socketKey));
}

function withRouter(address: Address): string {
  return address.remote && address.socket ? `${formatAddress(address)}@${address.socket}` : formatAddress(address);
}

export const addressOfFound = ({ address, router }: FoundDevice): string => (router ? `${address}@${router}` : address);

/** A device of the site, a device number, or an address. */
export function bacnetTarget(text: string, site: Site | undefined): BacnetTarget {
  const device = site?.devices.get(text);
  if (device?.driver === "bacnet")
    return { address: device.address && withRouter(device.address), id: device.deviceId, station: device.network };
  const id = deviceIdKey.safeParse(text).data;
  if (id === undefined && !parseAddress(text))
    throw new UsageError(
      `"${text}" is not a BACnet device of the site file, a device number, or an address like 192.0.2.5 or 2001:5.`,
    );
  return id === undefined ? { address: text } : { id };
}

function stationFor({ network }: NetworkOptions, site: Site | undefined, target: BacnetTarget): StationSettings {
  const networks = [...(site?.networks.values() ?? [])];
  const known =
    network === undefined
      ? (target.station ?? (networks.length === 1 ? networks[0]?.station : undefined))
      : site?.networks.get(network)?.station;
  if (known) return known;
  // A request to a known socket is answered to the port that it came from, so any will do.
  const isDirect = parseAddress(target.address ?? "")?.socket !== undefined;
  const own = network ?? (isDirect ? "0.0.0.0:0" : "");
  if (parseLocalAddress(own)) return stationOf(networkSchema.parse({ address: own, max_apdu_length: 1476 }));
  const choices = [...networks.map(({ name }) => name), ...ownAddresses()];
  throw new UsageError(`Say where to broadcast, with --network and one of: ${choices.join(", ")}.`);
}

/** Does `work` through the gateway if it is on that network, and else from a station of its own. */
export async function withBacnetSurveyor<Result>(
  {
    options,
    site,
    client,
    target,
  }: { options: NetworkOptions; site: Site | undefined; client: Client | undefined; target: BacnetTarget },
  work: (surveyor: BacnetSurveyor, station: StationSettings) => Promise<Result>,
): Promise<Result> {
  const named = stationFor(options, site, target);
  const settings =
    options.bbmd === undefined ? named : { ...named, bbmd: { socket: options.bbmd, timeToLive: 60 * SECOND } };
  const { host, port } = settings.address;
  const peer = [...(site?.networks.values() ?? [])].find(
    ({ station: { address } }) => address.host === host && address.port === port,
  )?.proxy;
  if (client && peer && (await client.call(peer, "inspect").catch(() => undefined))) {
    if (options.bbmd !== undefined)
      throw new UsageError(
        'The running gateway holds this network. Give the network a "bbmd" in the site file, and reload.',
      );
    tell(`Going through the running gateway${options.trace ? ", which does not show these frames" : ""}.`);
    const call = <Value>(method: string, ...args: unknown[]): Promise<Value> =>
      client.request({ peer, method, args, timeout: HOUR });
    return work(
      { discover: (discovery) => call("discover", discovery), read: (...args) => call("read_references", ...args) },
      settings,
    );
  }
  const trace: Trace = (direction, bytes) => tell(formatFrame({ direction, hex: Buffer.from(bytes).toString("hex") }));
  const station = new Station(
    { ...settings, isVisitor: true },
    { clock: systemClock, trace: options.trace ? trace : undefined },
  );
  try {
    return await work(new Survey(station, systemClock), settings);
  } finally {
    if (station.layer.isOpen && station.layer.fault) tell(`Warning: ${station.layer.fault}.`);
    station.close();
  }
}

export async function locate(surveyor: BacnetSurveyor, { address, id = 0 }: BacnetTarget): Promise<string> {
  if (address !== undefined) return address;
  for (const wait of [DEFAULT_WAIT / 10, DEFAULT_WAIT]) {
    const found = (await surveyor.discover({ wait, range: [id, id] })).map(addressOfFound);
    if (found.length > 1)
      throw new PlenumError("Ambiguous", `Several devices have the number ${id}. Name one of: ${found.join(", ")}.`);
    if (found[0] !== undefined) return found[0];
  }
  throw new PlenumError("Timeout", `Device ${id} does not answer Who-Is. "plenum scan bacnet" lists those that do.`);
}
