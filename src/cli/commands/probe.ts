import { UsageError } from "../../common/errors.ts";
import { suggest } from "../../common/suggest.ts";
import { integer, number } from "../../config/scalars.ts";
import { BACNET_PORT } from "../../drivers/bacnet/address.ts";
import { objectKey, propertyKey } from "../../drivers/bacnet/config/schema.ts";
import { tableKey } from "../../drivers/modbus/config/schema.ts";
import { withNetworkOptions } from "../support/bacnet-target.ts";
import { action, type DefineCommand, parsedBy } from "../support/command.ts";
import { withWireOptions } from "../support/modbus-target.ts";
import { connectIfRunning, siteAtHand, sitePoint } from "../support/site-at-hand.ts";
import { type BacnetProbeOptions, probeBacnet } from "./probe-bacnet.ts";
import { addressArgument, type ModbusProbeOptions, probeModbus } from "./probe-modbus.ts";

const expectation = number.refine((value) => value !== 0, {
  error: "must be a value other than 0, which nearly every decoding gives",
});

export const probe: DefineCommand = (program) =>
  withNetworkOptions(withWireOptions(program.command("probe")))
    .description("show Modbus registers and each way to read them, or a BACnet object and its priority array")
    .argument(
      "[target]",
      "a serial port, HOST[:PORT], a BACnet address or device number, or a line, DEVICE or DEVICE/POINT of the site file",
    )
    .option("--unit <n>", "default: 1", parsedBy(integer(0, 255)))
    .option("--address <n>", "counted from 0; or a stretch, like 0-99", addressArgument)
    .option("--table <table>", "holding, input, coil or discrete; default: both register tables", parsedBy(tableKey))
    .option("--expect <value>", "what the device's display shows", parsedBy(expectation))
    .option("--object <object>", "a BACnet object, like analogValue:3", parsedBy(objectKey))
    .option("--property <property>", "one property of it", parsedBy(propertyKey))
    .action(
      action(async (options: ModbusProbeOptions & BacnetProbeOptions, target: string | undefined) => {
        using client = await connectIfRunning(options);
        const site = await siteAtHand(options, client);
        const device = sitePoint(target, site)?.device ?? site?.devices.get(target ?? "");
        const owner = [...(site?.devices ?? [])].find(([path]) => target?.startsWith(`${path}/`));
        if (!device && owner && target) {
          const [path, { points }] = owner;
          const name = target.slice(path.length + 1);
          throw new UsageError(`${path} has no point "${name}". ${suggest(name, Object.keys(points))}`);
        }
        const isBacnet =
          device?.driver === "bacnet" ||
          [options.object, options.property, options.network].some(Boolean) ||
          /^\d+(:\d+)?$/.test(target ?? "");
        if (!isBacnet) return await probeModbus(options, target, site, client);
        const named = target ?? (options.host && `${options.host}:${options.port ?? BACNET_PORT}`);
        if (named === undefined)
          throw new UsageError("Name the device: its number, its address, or its path in the site file.");
        return await probeBacnet(options, named, site, client);
      }),
    );
