// The methods of VOLTTRON's BACnet proxy.

import { PlenumError } from "../../../common/errors.ts";
import type { Handlers } from "../../../kernel/service.ts";
import type { RawWrite } from "../../driver.ts";
import { checkPriority } from "../bacnet-device.ts";
import { ANY_INSTANCE, formatObject, PROPERTY, parseObject, parseProperty } from "../codec/names.ts";
import type { Reference } from "../codec/services.ts";
import { plainValue } from "../property-value.ts";
import type { Station } from "../station.ts";
import { addressOf, type BacnetSurvey } from "../survey.ts";
import type { ProxyContract } from "./contract.ts";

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

interface ProxyParts {
  station: Station;
  survey: BacnetSurvey;
  minPriority: number;
  guard(request: RawWrite, write: () => Promise<void>): Promise<void>;
}

export function volttronHandlers({
  station,
  survey,
  minPriority,
  guard,
}: ProxyParts): Omit<Handlers<ProxyContract>, "discover" | "read_references"> {
  const whoIs = (low?: number | null, high?: number | null, address?: string | null): Promise<void> =>
    station.directory.whoIs(
      low == null && high == null ? undefined : [low ?? 0, high ?? ANY_INSTANCE],
      address == null ? undefined : addressOf(address),
    );

  return {
    who_is: (params) => whoIs(params.low_device_id, params.high_device_id, params.target_address),
    ping_device: (params) => whoIs(params.device_id, params.device_id, params.target_address),
    async read_property({ target_address, object_type, instance_number, property_name, property_index }) {
      const reference = referenceOf(object_type, instance_number, property_name, property_index);
      return plainValue(reference, await survey.deviceAt(target_address).readOne(reference));
    },
    async read_properties(params) {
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
    },
    async write_property({ target_address, value, property_name, ...params }, { caller }) {
      const reference = referenceOf(params.object_type, params.instance_number, property_name, params.index);
      const priority = params.priority ?? undefined;
      checkPriority(priority, minPriority);
      const what = `${target_address} ${formatObject(reference.object)} ${property_name}${priority ? ` at priority ${priority}` : ""}`;
      await guard({ caller, what, value }, async () => {
        await survey.deviceAt(target_address).write(reference, value === "null" ? null : value, priority);
      });
      return value;
    },
  };
}
