// What `scan modbus` and `probe` share: which wire is meant, and how to reach it.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "commander";
import { MINUTE } from "../../common/duration.ts";
import { UsageError } from "../../common/errors.ts";
import { duration, integer } from "../../config/scalars.ts";
import { ModbusChannel } from "../../drivers/modbus/channel.ts";
import { MODBUS_PORT } from "../../drivers/modbus/config/device.ts";
import { baudKey, framingKey, hostKey, parityKey, stopBitsKey } from "../../drivers/modbus/config/schema.ts";
import {
  type Endpoint,
  type NetworkEndpoint,
  openByteStream,
  type SerialEndpoint,
} from "../../drivers/modbus/endpoint.ts";
import { type SurveyOutcome, type Surveyor, surveyRead } from "../../drivers/modbus/survey.ts";
import type { Client } from "../../gateway/control-client.ts";
import { systemClock } from "../../kernel/clock.ts";
import type { Site } from "../../site/site.ts";
import { type CommonOptions, parsedBy } from "./command.ts";
import { formatFrame, tell } from "./output.ts";

export interface ModbusTargetOptions extends CommonOptions {
  serial?: string;
  host?: string;
  port?: number;
  framing?: NetworkEndpoint["framing"];
  baud?: number;
  parity?: SerialEndpoint["parity"];
  stopBits?: SerialEndpoint["stopBits"];
  timeout?: number;
  trace?: boolean;
}

const portKey = integer(1, 65535);

export function withWireOptions(command: Command): Command {
  return command
    .option("--serial <path>", "a serial port, or a line of the site file")
    .option("--baud <rate>", "for a serial port", parsedBy(baudKey))
    .option("--parity <parity>", "none, even or odd", parsedBy(parityKey))
    .option("--stop-bits <n>", "1 or 2", parsedBy(stopBitsKey))
    .option("--host <host>", "a Modbus TCP device or a serial bridge", parsedBy(hostKey))
    .option("--port <port>", "default: 502", parsedBy(portKey))
    .option("--framing <framing>", "tcp, or rtu for a bridge that passes frames on unchanged", parsedBy(framingKey))
    .option("--timeout <time>", "for each reply", parsedBy(duration(10, MINUTE)))
    .option("--trace", "show frames");
}

function networkEndpoint(target: string): NetworkEndpoint {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(target) ?? [];
  const host = hostKey.safeParse(bracketed ?? plain ?? target).data;
  const number = portKey.safeParse(port ?? MODBUS_PORT).data;
  if (host !== undefined && number !== undefined) return { kind: "network", host, port: number, framing: "tcp" };
  throw new UsageError(`"${target}" is not a serial port, a line or device of the site file, or HOST:PORT.`);
}

/** The wire that the command names, with its options laid over what the site file says of it. */
export function endpointOf(target: string | undefined, options: ModbusTargetOptions, site: Site | undefined): Endpoint {
  const named = [target, options.serial, options.host].filter((name) => name !== undefined);
  const [name] = named;
  if (name === undefined || named.length > 1)
    throw new UsageError("Name one wire: a serial port like /dev/ttyUSB0, or a host like 192.0.2.40:502.");
  const device = site?.devices.get(name);
  const isPath =
    options.serial !== undefined || (options.host === undefined && (/^\.{0,2}\//.test(name) || existsSync(name)));
  const line = [...(site?.lines.values() ?? [])].find(
    (known) => known.name === name || (isPath && known.path === resolve(name)),
  );
  const port: SerialEndpoint = { kind: "serial", name, path: resolve(name), baud: 9600, parity: "none", stopBits: 1 };
  const base = device?.driver === "modbus" ? device.endpoint : (line ?? (isPath ? port : networkEndpoint(name)));
  const flags = base.kind === "serial" ? (["port", "framing"] as const) : (["baud", "parity", "stopBits"] as const);
  const stray = flags.find((flag) => options[flag] !== undefined);
  if (stray)
    throw new UsageError(
      `--${stray.replace("B", "-b")} does not apply to ${base.kind === "serial" ? "a serial port" : "a host"}.`,
    );
  if (base.kind === "network")
    return { ...base, port: options.port ?? base.port, framing: options.framing ?? base.framing };
  return {
    ...base,
    baud: options.baud ?? base.baud,
    parity: options.parity ?? base.parity,
    stopBits: options.stopBits ?? base.stopBits,
  };
}

/** The gateway's own settings for the wire, if it holds it. Options that ask for others are refused. */
export async function heldByGateway(
  endpoint: Endpoint,
  options: ModbusTargetOptions,
  client: Client | undefined,
): Promise<Endpoint | undefined> {
  const held = (await client?.call<Endpoint | null>("platform.driver", "modbus_wire", endpoint)) ?? undefined;
  if (!held) return undefined;
  const clash = (["baud", "parity", "stopBits", "framing"] as const).find(
    (key) => options[key] !== undefined && options[key] !== Reflect.get(held, key),
  );
  if (clash)
    throw new UsageError(
      `The running gateway holds this wire with ${clash} ${Reflect.get(held, clash)}. Stop it to try other settings.`,
    );
  tell("Going through the running gateway, between its polls.");
  return held;
}

/** Does `work` through `gateway` if one is given, and else on a connection of its own. */
export async function withSurveyor<Result>(
  endpoint: Endpoint,
  { gateway, trace }: { gateway: Client | undefined; trace: boolean | undefined },
  work: (surveyor: Surveyor) => Promise<Result>,
): Promise<Result> {
  const link = new ModbusChannel(endpoint, systemClock, openByteStream);
  try {
    return await work(async (read) => {
      const request = {
        peer: "platform.driver",
        method: "modbus_read",
        args: [endpoint, read],
        timeout: read.timeout + MINUTE,
      };
      const outcome = await (gateway ? gateway.request<SurveyOutcome>(request) : surveyRead(link, read));
      if (trace) tell(...outcome.frames.map(formatFrame));
      return outcome;
    });
  } finally {
    link.close();
  }
}
