// The methods of VOLTTRON's BACnet proxy, with its parameter names.

import { z } from "zod";
import { messageOf, PlenumError } from "../../../common/errors.ts";
import { ACTUATOR } from "../../../common/topics.ts";
import type { AgentRpc } from "../../../kernel/agent.ts";
import { checkPriority } from "../bacnet-device.ts";
import { ANY_INSTANCE, formatObject, PROPERTY, parseObject, parseProperty } from "../codec/names.ts";
import type { Reference } from "../codec/services.ts";
import { plainValue } from "../property-value.ts";
import type { Station } from "../station.ts";
import { addressOf, type Survey } from "../survey.ts";

const name = z.union([z.string(), z.int()]);
const instance = z.int().min(0).max(ANY_INSTANCE);
const index = z.uint32().nullish();
const target_address = z.string();
const place = { object_type: name, instance_number: instance, property_name: name };

function referenceOf(
  type: string | number,
  number: number,
  property: string | number,
  element?: number | null,
): Reference {
  const [object, id] = [parseObject(`${type}:${number}`), parseProperty(String(property))];
  if (object === undefined) throw new PlenumError("InvalidParams", `"${type}" is not an object type.`);
  if (id === undefined || id === PROPERTY.all)
    throw new PlenumError("InvalidParams", `"${property}" is not one property.`);
  return { object, property: id, index: element ?? undefined };
}

export function exportVolttronMethods(
  rpc: AgentRpc,
  { station, survey, minPriority }: { station: Station; survey: Survey; minPriority: number },
): void {
  const whoIs = (low?: number | null, high?: number | null, address?: string | null): Promise<void> =>
    station.directory.whoIs(
      low == null && high == null ? undefined : [low ?? 0, high ?? ANY_INSTANCE],
      address == null ? undefined : addressOf(address),
    );

  const whoIsParams = {
    low_device_id: instance.nullish(),
    high_device_id: instance.nullish(),
    target_address: target_address.nullish(),
  };
  rpc.export("who_is", { params: whoIsParams }, (params) =>
    whoIs(params.low_device_id, params.high_device_id, params.target_address),
  );

  rpc.export("ping_device", { params: { target_address, device_id: instance.nullish() } }, (params) =>
    whoIs(params.device_id, params.device_id, params.target_address),
  );

  rpc.export("read_property", { params: { target_address, ...place, property_index: index } }, async (params) => {
    const reference = referenceOf(
      params.object_type,
      params.instance_number,
      params.property_name,
      params.property_index,
    );
    return plainValue(reference, await survey.deviceAt(params.target_address).readOne(reference));
  });

  const point_map = z.record(z.string(), z.tuple([name, instance, name, index]));
  const readParams = {
    target_address,
    point_map,
    max_per_request: z.int().min(1).nullish(),
    use_read_multiple: z.boolean().default(true),
  };
  rpc.export("read_properties", { params: readParams }, async (params) => {
    const points = Object.entries(params.point_map).map(([point, parts]) => [point, referenceOf(...parts)] as const);
    const device = survey.deviceAt(params.target_address, {
      maxPerRequest: params.max_per_request ?? undefined,
      useReadMultiple: params.use_read_multiple,
    });
    const answers = await device.readEach(points.map(([, reference]) => reference));
    return Object.fromEntries(
      points.flatMap(([point, reference], at) => {
        const answer = answers[at];
        return Array.isArray(answer) ? [[point, plainValue(reference, answer)]] : [];
      }),
    );
  });

  const value = z.union([z.number(), z.bigint(), z.boolean(), z.string(), z.null()]);
  rpc.export(
    "write_property",
    { params: { target_address, value, ...place, priority: z.int().nullish(), index } },
    async (params, { caller }) => {
      const reference = referenceOf(params.object_type, params.instance_number, params.property_name, params.index);
      checkPriority(params.priority ?? undefined, minPriority);
      const what = `${params.target_address} ${formatObject(reference.object)} ${params.property_name}${params.priority ? ` at priority ${params.priority}` : ""}`;
      const tell = (step: string, failure?: string): Promise<void> =>
        rpc.call(ACTUATOR, "relay", caller, step, [what, params.value, failure], {});
      await tell("before_raw_write");
      try {
        await survey
          .deviceAt(params.target_address)
          .write(reference, params.value === "null" ? null : params.value, params.priority ?? undefined);
      } catch (error) {
        await tell("after_raw_write", messageOf(error));
        throw error;
      }
      await tell("after_raw_write");
      return params.value;
    },
  );
}
