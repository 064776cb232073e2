import { z } from "zod";
import { MINUTE } from "../../../common/duration.ts";
import type { Requirement } from "../../../common/requirements.ts";
import {
  boolean,
  choice,
  duration,
  fromText,
  integer,
  number,
  oneOrMore,
  parsedText,
  parseNumber,
  pointValue,
  text,
} from "../../../config/scalars.ts";
import { commonPointKeys, deviceKeys, type PointsInPlace } from "../../device-keys.ts";
import { echoKey, lineNameKey } from "../../serial/section.ts";
import { hostKey, portKey } from "../../transport/keys.ts";
import { FRAMINGS } from "../endpoint.ts";
import { HEADER_ODDITIES, REPLY_ODDITIES } from "../oddities.ts";
import { ADDRESS_SPACE, ORDERS } from "../point.ts";
import { MOST_REGISTERS } from "../read-plan.ts";
import { ADDRESSINGS } from "./addressing.ts";
import { tableKey } from "./table-words.ts";
import { typeKey } from "./type-words.ts";

const addressError = `must be a whole number from 0 to ${ADDRESS_SPACE - 1}`;

const sixDigitAddress = (value: unknown): Requirement | undefined =>
  typeof value === "number" && Number.isInteger(value) && value >= 300_000 && value < 500_000
    ? {
        message: addressError,
        advice: 'A manual\'s 400001 is holding 0, and its 300001 is input 0. "addressing: address" converts them.',
      }
    : undefined;

const marker = fromText(
  parseNumber,
  z.union([z.number(), z.bigint()], { error: "must be a number, like 0x8000 or -9999" }),
);

/** NaN never counts as a value, so naming it changes nothing. */
const markers = z.preprocess(
  (written) => {
    const list = typeof written === "string" ? written.split(/[\s;|[\]]+|,(?=\s|0x)/i).filter(Boolean) : written;
    return Array.isArray(list) ? list.filter((item) => !/^\.?nan$/i.test(String(item))) : list;
  },
  z.array(marker).max(32, { error: "must have at most 32 markers" }),
);

const bitRange = z.preprocess(
  (written) => (Array.isArray(written) ? written.join("-") : written),
  parsedText(
    (written): [number, number] | undefined => {
      const ends = /^(\d\d?) ?(?:-|–|\.\.|:) ?(\d\d?)$/.exec(written.trim())?.slice(1).map(Number);
      return ends && [Math.min(...ends), Math.max(...ends)];
    },
    () => ({ message: "must be a range of bits, like 4-7", advice: 'For one bit, use "bit".' }),
  ),
);

const registerBitsKey = fromText(parseNumber, z.literal([16, 32], { error: "must be 16 or 32" }));

export const pointSchema = z.strictObject({
  address: fromText(
    parseNumber,
    z
      .int({ error: addressError })
      .min(0, { error: addressError })
      .max(ADDRESS_SPACE - 1, { error: addressError }),
    sixDigitAddress,
  ).describe(
    "The zero-based number on the wire: a manual's 40001 is holding 0. Without it, the entry amends the template's or registry's point.",
  ),
  table: tableKey.default("holding"),
  type: typeKey.optional().describe("Default: uint16, or bool in the coil and discrete tables."),
  order: choice(ORDERS)
    .optional()
    .describe("ABCD is big-endian; CDAB has the low word first. Default: the device's, or ABCD."),
  length: integer(1, MOST_REGISTERS).optional().describe("Registers in a string or a mod10k."),
  bit: integer(0, 63).optional().describe("One bit of the value, 0 being the lowest."),
  bits: bitRange.optional().describe("A range of the value's bits, like 4-7, as an unsigned number."),
  byte: choice(["high", "low"], { hi: "high", lo: "low", msb: "high", lsb: "low" })
    .optional()
    .describe("Which half of its register a uint8 or an int8 is."),
  register_bits: registerBitsKey.optional().describe("32 if each address holds 32 bits. Default: the device's, or 16."),
  scale: number.refine((scale) => scale !== 0, { error: "must be a number other than 0" }).default(1),
  offset: number.default(0).describe("Added after scaling."),
  scale_exponent: text.optional().describe("The point that holds a power of ten to multiply by, as in SunSpec."),
  scale_divisor: fromText(
    parseNumber,
    z.union([z.number(), z.string()], { error: "must be a number or a point's name" }),
  )
    .refine((divisor) => divisor !== 0, { error: "must be a number other than 0" })
    .optional()
    .describe("A number to divide by, or the point that holds one."),
  truncate: boolean.optional().describe("Drop the fraction after scaling."),
  invalid: markers.optional().describe("Raw values that mean no reading, like [0x8000]."),
  optional: boolean
    .optional()
    .describe("It is normal for the device to have no value for it, so that does not make the device partial."),
  ...commonPointKeys,
  default: pointValue.optional().describe("What a release or a revert writes. Default: the value from before."),
});

export const framingKey = fromText(
  () => undefined,
  choice(FRAMINGS),
  (written) =>
    /^udp$/i.test(String(written))
      ? { message: `must be one of ${FRAMINGS.join(", ")}`, advice: 'For Modbus over UDP, write "transport: udp".' }
      : undefined,
);
export const transportKey = choice(["tcp", "udp"]);
export const unitKey = integer(0, 255);
export const oddityKey = choice([...REPLY_ODDITIES, ...HEADER_ODDITIES]);
const acceptKey = oneOrMore(oddityKey).meta({
  takes: `a list of ${[...REPLY_ODDITIES, ...HEADER_ODDITIES].join(", ")}`,
});

/** The keys that a template may set too. */
export const readKeys = {
  pause: duration(0, MINUTE)
    .optional()
    .describe("The least time from a reply to the next request, like 100ms. Default: 0."),
  max_read: integer(1, MOST_REGISTERS).optional().describe("Registers in one request. Default: 125."),
  max_gap: integer(0, MOST_REGISTERS).optional().describe("Unused registers that one request may cross. Default: 10."),
  order: choice(ORDERS).optional().describe("For its numbers that state no order of their own. Default: ABCD."),
  register_bits: registerBitsKey.optional().describe("32 if each address holds 32 bits, as in Enron Modbus."),
};

export const modbusDeviceSchema = (inPlace: PointsInPlace) =>
  z.strictObject({
    driver: z.literal("modbus"),
    host: hostKey.optional().describe("For Modbus TCP, or a serial bridge."),
    port: portKey.optional().describe("Default: 502."),
    transport: transportKey.optional().describe("Default: tcp."),
    framing: framingKey
      .optional()
      .describe(
        "Default: rtu on a line, and tcp at a host. A bridge that passes serial frames on unchanged takes the line's.",
      ),
    close_between_polls: boolean.optional().describe("For a host that takes only one client at a time."),
    echo: echoKey,
    serial: lineNameKey,
    unit: unitKey.default(1),
    reply_unit: unitKey.optional().describe("The unit number that its replies bear, if that is another."),
    accept: acceptKey.optional().describe("Ways in which its replies differ from the standard. Its errors name them."),
    timeout: duration(10, MINUTE).optional().describe("Default: 1s, or less if that would cost other units a poll."),
    retries: integer(0, 10).default(1),
    connect_delay: duration(0, MINUTE).default(0).describe("Time from connecting to the first request."),
    ...readKeys,
    write_function: fromText(parseNumber, z.literal([6, 16], { error: "must be 6 or 16" }))
      .default(16)
      .describe("For values of one register."),
    addressing: choice(ADDRESSINGS)
      .optional()
      .describe("offset_plus if addresses count from 1; address if they are like 40001. Default: offset."),
    template: text
      .optional()
      .describe('A list of points: one of those that "plenum templates" shows, or a file like ./ours.yaml.'),
    register_map: text.optional().describe("The map that goes with a modbus_tk registry."),
    ...deviceKeys(inPlace(pointSchema.partial({ address: true }))),
  });

export type ModbusDeviceKeys = z.output<ReturnType<typeof modbusDeviceSchema>>;
