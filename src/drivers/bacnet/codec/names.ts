// BACnet's numbers by name, spelt as in VOLTTRON's registries: analogInput, presentValue.
import enums from "bacstack/lib/enum.js";

const plain = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, "");
const camelCase = (name: string): string =>
  name.toLowerCase().replace(/_(.)/g, (_, first: string) => first.toUpperCase());

/** One of BACnet's enumerations: names by number, and numbers by name. */
export class Names {
  private readonly numbers: Map<string, number>;
  private readonly names: Map<number, string>;

  constructor(table: Readonly<Record<string, number>>, aliases: Record<string, number> = {}) {
    const entries = Object.entries(table);
    this.numbers = new Map([...entries, ...Object.entries(aliases)].map(([name, number]) => [plain(name), number]));
    this.names = new Map(entries.map(([name, number]) => [number, camelCase(name)]));
  }

  get all(): Iterable<string> {
    return this.names.values();
  }

  /** For a name in any case, with or without hyphens, or for a number. */
  numberOf(name: string): number | undefined {
    return /^\d{1,7}$/.test(name.trim()) ? Number(name) : this.numbers.get(plain(name));
  }

  /** A vendor's own number stays a number. */
  nameOf(number: number): string {
    return this.names.get(number) ?? String(number);
  }

  wordsOf(number: number): string {
    return this.names.get(number)?.replace(/[A-Z]/g, (first) => ` ${first.toLowerCase()}`) ?? `number ${number}`;
  }
}

export const OBJECT_TYPES = new Names(enums.ObjectType, {
  ai: 0,
  ao: 1,
  av: 2,
  bi: 3,
  bo: 4,
  bv: 5,
  msi: 13,
  mso: 14,
  msv: 19,
});
export const PROPERTIES = new Names(enums.PropertyIdentifier);
export const UNITS = new Names(enums.EngineeringUnits);
export const ERROR_CLASSES = new Names(enums.ErrorClass);
export const ERROR_CODES = new Names({
  ...enums.ErrorCode,
  // Since removed from the standard. Older devices still send them.
  AUTHENTICATION_FAILED: 1,
  INCOMPATIBLE_SECURITY_LEVELS: 6,
  INVALID_OPERATOR_NAME: 12,
  KEY_GENERATION_ERROR: 15,
  SECURITY_NOT_SUPPORTED: 28,
});
export const REJECT_REASONS = new Names(enums.RejectReason);
export const ABORT_REASONS = new Names(enums.AbortReason);
export const RELIABILITIES = new Names(enums.Reliability);
export const EVENT_STATES = new Names(enums.EventState);

/** By their numbers on the wire. */
export const SEGMENTATIONS = ["segmentedBoth", "segmentedTransmit", "segmentedReceive", "noSegmentation"] as const;
export type Segmentation = (typeof SEGMENTATIONS)[number];
export const APDU_SIZES = [50, 128, 206, 480, 1024, 1476] as const;

export const PROPERTY = {
  activeText: 4,
  all: 8,
  apduSegmentTimeout: 10,
  apduTimeout: 11,
  applicationSoftwareVersion: 12,
  covIncrement: 22,
  description: 28,
  deviceAddressBinding: 30,
  eventState: 36,
  firmwareRevision: 44,
  inactiveText: 46,
  maxApduLengthAccepted: 62,
  maxPresValue: 65,
  minPresValue: 69,
  modelName: 70,
  numberOfApduRetries: 73,
  numberOfStates: 74,
  objectIdentifier: 75,
  objectList: 76,
  objectName: 77,
  objectType: 79,
  optional: 80,
  outOfService: 81,
  presentValue: 85,
  priorityArray: 87,
  protocolObjectTypesSupported: 96,
  protocolServicesSupported: 97,
  protocolVersion: 98,
  reliability: 103,
  relinquishDefault: 104,
  required: 105,
  segmentationSupported: 107,
  stateText: 110,
  statusFlags: 111,
  systemStatus: 112,
  units: 117,
  vendorIdentifier: 120,
  vendorName: 121,
  protocolRevision: 139,
  databaseRevision: 155,
  maxSegmentsAccepted: 167,
  propertyList: 371,
} as const;

/** An object's type and instance in one number, as on the wire. */
export type ObjectId = number;

const INSTANCES = 1 << 22;
/** As a device's instance, it means whichever device is asked. */
export const ANY_INSTANCE = INSTANCES - 1;
export const DEVICE_TYPE = 8;
const LAST_TYPE = 1023;

export const objectId = (type: number, instance: number): ObjectId => type * INSTANCES + instance;
export const deviceObject = (instance = ANY_INSTANCE): ObjectId => objectId(DEVICE_TYPE, instance);
export const typeOf = (object: ObjectId): number => object >>> 22;
export const instanceOf = (object: ObjectId): number => object & ANY_INSTANCE;

export function formatObject(object: ObjectId): string {
  return `${OBJECT_TYPES.nameOf(typeOf(object))}:${instanceOf(object)}`;
}

/** Reads `analogInput:1`, `analog-input,1`, `AI 1` or `130:1`. */
export function parseObject(text: string): ObjectId | undefined {
  const [, name, instance] = /^\s*([\w -]*?\w) ?[:, ] ?(\d{1,7})\s*$/.exec(text) ?? [];
  const type = name === undefined ? undefined : OBJECT_TYPES.numberOf(name);
  return type !== undefined && type <= LAST_TYPE && Number(instance) <= ANY_INSTANCE
    ? objectId(type, Number(instance))
    : undefined;
}

export function parseProperty(text: string): number | undefined {
  const property = PROPERTIES.numberOf(text);
  return property !== undefined && property < INSTANCES ? property : undefined;
}
