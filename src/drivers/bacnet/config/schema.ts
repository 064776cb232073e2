import { z } from "zod";
import { DAY, HOUR, MINUTE, SECOND } from "../../../common/duration.ts";
import {
  boolean,
  choice,
  didYouMean,
  duration,
  fromText,
  integer,
  oneOrMore,
  parsedText,
  parseNumber,
  text,
} from "../../../config/scalars.ts";
import { commonPointKeys, deviceKeys, type PointsInPlace } from "../../device-keys.ts";
import { parseAddress, parseLocalAddress, parseSocket } from "../address.ts";
import {
  ANY_INSTANCE,
  APDU_SIZES,
  formatObject,
  OBJECT_TYPES,
  PROPERTIES,
  parseObject,
  parseProperty,
  SEGMENTATIONS,
} from "../codec/names.ts";
import { DEFAULT_TIMEOUT } from "../device-object.ts";
import { ODDITIES } from "../oddities.ts";
import { LOWEST_PRIORITY } from "../point.ts";
import { DEFAULT_RETRIES } from "../survey.ts";

export const DEFAULT_MIN_PRIORITY = 8;

export const objectKey = parsedText(
  (written) => {
    const object = parseObject(written);
    return object === undefined ? undefined : formatObject(object);
  },
  (written) => {
    const type = written.replace(/[:, ]*\d*$/, "");
    const advice = OBJECT_TYPES.numberOf(type) === undefined ? didYouMean(type, OBJECT_TYPES.all) : undefined;
    return { message: `must be a type and an instance up to ${ANY_INSTANCE}, like analogInput:1`, advice };
  },
);

export const propertyKey = parsedText(
  (written) => {
    const property = parseProperty(written);
    return property === undefined ? undefined : PROPERTIES.nameOf(property);
  },
  (written) => ({
    message: "must be a property's name or number, like presentValue",
    advice: didYouMean(written, PROPERTIES.all),
  }),
);

export const localAddressKey = parsedText(parseLocalAddress, () => ({
  message: "must be this machine's own IPv4 address, like 192.0.2.2/24:47808",
}));
export const socketKey = parsedText(parseSocket, () => ({
  message: "must be an IPv4 address, with or without a port",
}));
export const deviceIdKey = integer(0, ANY_INSTANCE - 1);
export const acceptKey = oneOrMore(choice(ODDITIES));
const priorityKey = integer(1, LOWEST_PRIORITY);

export const pointSchema = z.strictObject({
  object: objectKey.describe(
    "Its type and instance, like analogInput:1. Without it, the entry amends the registry's point.",
  ),
  property: propertyKey.default("presentValue"),
  array_index: integer(0, 2 ** 32 - 2)
    .optional()
    .describe("One element of an array. 0 is its length."),
  priority: priorityKey.optional().describe("For writes. Default: 16, the lowest."),
  cov: boolean.default(false).describe("Also have the device report each change."),
  ...commonPointKeys,
});

export const networkSchema = z.strictObject({
  address: localAddressKey.describe("Our own: ADDRESS/MASK:PORT. The mask and the port may be left out."),
  object_id: deviceIdKey.default(599).describe("Our own device number. It must be unique in the whole site."),
  object_name: text.regex(/^\P{Cc}{1,64}$/u, { error: "must be 1 to 64 characters" }).default("Plenum"),
  vendor_id: integer(0, 0xffff).default(15),
  max_apdu_length: fromText(
    parseNumber,
    z.literal([...APDU_SIZES], { error: `must be one of ${APDU_SIZES.join(", ")}` }),
  ).default(1024),
  segmentation_supported: choice(SEGMENTATIONS).default("segmentedBoth"),
  bbmd: socketKey.optional().describe("A BBMD to register with, for devices on other subnets."),
  bbmd_ttl: duration(2 * SECOND, 18 * HOUR)
    .default(5 * MINUTE)
    .describe("How long a registration lasts. It is renewed at half of that."),
  requests_per_trunk: integer(1, 64).default(2).describe("Requests in flight to one network behind a router."),
  min_priority: priorityKey.default(DEFAULT_MIN_PRIORITY).describe("No write has a lower number."),
  vip_identity: text
    .regex(/^platform\.bacnet[\w.-]{1,80}$/, { error: "must start with platform.bacnet" })
    .optional()
    .describe("The identity of its proxy."),
});

export const bacnetDeviceSchema = (inPlace: PointsInPlace) =>
  z.strictObject({
    driver: z.literal("bacnet"),
    network: text.optional().describe('A name under "bacnet". It may be left out if there is only one.'),
    address: parsedText(parseAddress, () => ({
      message: "must be like 192.0.2.5, 192.0.2.5:47809, or 2001:5 for station 5 of network 2001",
    }))
      .optional()
      .describe("An IPv4 address and maybe a port, or NETWORK:STATION behind a router."),
    device_id: deviceIdKey.optional().describe("Its device number. With no address, it is looked for."),
    timeout: duration(10, MINUTE).default(DEFAULT_TIMEOUT),
    retries: integer(0, 10).default(DEFAULT_RETRIES),
    max_per_request: integer(1, 1000).optional().describe("Points in one request. Default: as many as fit."),
    use_read_multiple: boolean.default(true),
    accept: acceptKey.optional().describe(`Oddities of its replies to accept: ${ODDITIES.join(", ")}.`),
    status_flags: boolean.default(true).describe("Read each value's status flags too, to know of faults."),
    min_priority: priorityKey.optional().describe("No write has a lower number. Default: the network's, which is 8."),
    cov_lifetime: duration(2 * SECOND, DAY)
      .default(3 * MINUTE)
      .describe("How long a subscription lasts. It is renewed at half of that."),
    ...deviceKeys(inPlace(pointSchema.partial({ object: true }))),
  });

export type BacnetDeviceKeys = z.output<ReturnType<typeof bacnetDeviceSchema>>;
export type NetworkKeys = z.output<typeof networkSchema>;
