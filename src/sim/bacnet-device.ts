import { SECOND } from "../common/duration.ts";
import { type Address, formatAddress } from "../drivers/bacnet/address.ts";
import { type Datum, TAG } from "../drivers/bacnet/codec/datum.ts";
import { deviceObject, type ObjectId, PROPERTY, parseObject, UNITS } from "../drivers/bacnet/codec/names.ts";
import { ERROR, Refusal } from "../drivers/bacnet/codec/refusals.ts";
import { readReference, SERVICE, UNCONFIRMED_SERVICE } from "../drivers/bacnet/codec/services.ts";
import { TagReader } from "../drivers/bacnet/codec/tag-reader.ts";
import { TagWriter } from "../drivers/bacnet/codec/tag-writer.ts";
import { DEFAULT_TIMEOUT } from "../drivers/bacnet/device-object.ts";
import { datum, type Properties } from "../drivers/bacnet/object-server.ts";
import { LOWEST_PRIORITY } from "../drivers/bacnet/point.ts";
import { isBinary, knownTag } from "../drivers/bacnet/property-value.ts";
import type { Station } from "../drivers/bacnet/station.ts";
import type { Value } from "../drivers/device.ts";
import type { Clock } from "../kernel/clock.ts";

export interface ObjectKeys {
  /** Like `analogInput:1`. */
  object: string;
  value: Value;
  units?: string;
  /** It has a priority array, and `value` is its relinquish default. */
  writable?: boolean;
  states?: Record<string, string>;
  covIncrement?: number;
}

interface Subscriber {
  address: Address;
  process: number;
  isConfirmed: boolean;
  /** Monotonic. */
  until: number;
}

/** An object of a simulated BACnet controller. */
export class SimulatedObject {
  readonly id: ObjectId;
  readonly tag: number;
  readonly slots: (Value | null)[] = Array(LOWEST_PRIORITY).fill(null);
  readonly subscribers = new Map<string, Subscriber>();
  /** What it measures, or falls back to. */
  own: Value;
  /** In alarm, fault, overridden, out of service. */
  flags = "0000";
  reported: { value: Value; flags: string } | undefined;

  constructor(readonly keys: ObjectKeys) {
    this.id = parseObject(keys.object) as ObjectId;
    this.tag = knownTag({ object: this.id, property: PROPERTY.presentValue }) ?? TAG.real;
    this.own = keys.value;
  }

  get value(): Value {
    return this.slots.find((slot) => slot !== null) ?? this.own;
  }

  get hasNews(): boolean {
    const { reported, value } = this;
    if (reported?.flags !== this.flags) return true;
    return (
      value !== reported.value && !(Math.abs(Number(value) - Number(reported.value)) < (this.keys.covIncrement ?? 0))
    );
  }

  properties(): Properties {
    const { units, writable, states } = this.keys;
    const typed = (value: Value | null): Datum => ({ tag: value === null ? TAG.null : this.tag, value });
    const texts = Object.values(states ?? {}).map((text) => datum("characterString", text));
    const properties: Properties = new Map();
    properties
      .set(PROPERTY.presentValue, () => typed(this.value))
      .set(PROPERTY.statusFlags, () => datum("bitString", this.flags));
    properties.set(PROPERTY.outOfService, () => datum("boolean", this.flags.endsWith("1")));
    if (units) properties.set(PROPERTY.units, () => datum("enumerated", UNITS.numberOf(units) ?? 0));
    if (writable)
      properties
        .set(PROPERTY.priorityArray, () => this.slots.map(typed))
        .set(PROPERTY.relinquishDefault, () => typed(this.own));
    const [inactive, active] = texts;
    if (!inactive || !active) return properties;
    if (isBinary({ object: this.id, property: PROPERTY.presentValue }))
      return properties.set(PROPERTY.inactiveText, () => inactive).set(PROPERTY.activeText, () => active);
    return properties
      .set(PROPERTY.stateText, () => texts)
      .set(PROPERTY.numberOfStates, () => datum("unsigned", texts.length));
  }
}

/** Makes a station into a controller: objects with priority arrays, that can be written and subscribed to. */
export class SimulatedController {
  private readonly objects = new Map<ObjectId, SimulatedObject>();

  constructor(
    readonly station: Station,
    private readonly clock: Clock,
  ) {
    station.responder.services.set(SERVICE.writeProperty, (body) => void this.write(new TagReader(body)));
    station.responder.services.set(
      SERVICE.subscribeCov,
      (body, from) => void this.subscribe(new TagReader(body), from),
    );
  }

  add(name: string, keys: ObjectKeys): SimulatedObject {
    const object = new SimulatedObject(keys);
    this.objects.set(object.id, object);
    this.station.server.add(object.id, name, object.properties());
    return object;
  }

  /** Tells subscribers of what has changed since it was last called. */
  report(): void {
    for (const object of this.objects.values()) {
      if (object.subscribers.size === 0 || !object.hasNews) continue;
      object.reported = { value: object.value, flags: object.flags };
      for (const [key, subscriber] of object.subscribers) {
        if (subscriber.until <= this.clock.monotonic()) object.subscribers.delete(key);
        else this.notify(object, subscriber);
      }
    }
  }

  private find(id: ObjectId): SimulatedObject {
    const object = this.objects.get(id);
    if (!object)
      throw Refusal.error(this.station.server.objects.has(id) ? ERROR.writeAccessDenied : ERROR.unknownObject);
    return object;
  }

  private write(reader: TagReader): void {
    const reference = readReference(reader);
    reader.open(3);
    const [written] = reader.valuesUntil(3);
    const priority = reader.optionalNumber(4) ?? LOWEST_PRIORITY;
    const object = this.find(reference.object);
    if (!object.keys.writable || reference.property !== PROPERTY.presentValue)
      throw Refusal.error(ERROR.writeAccessDenied);
    if (written?.tag !== object.tag && written?.tag !== TAG.null) throw Refusal.error(ERROR.invalidDataType);
    const { states } = object.keys;
    const isState = written.value === null || !states || String(written.value) in states;
    if (!isState || priority < 1 || priority > LOWEST_PRIORITY) throw Refusal.error(ERROR.valueOutOfRange);
    object.slots[priority - 1] = written.value;
    this.clock.after(0, () => this.report());
  }

  private subscribe(reader: TagReader, address: Address): void {
    const [process, id, confirmed, seconds] = [
      reader.numberAt(0),
      reader.numberAt(1),
      reader.optionalNumber(2),
      reader.optionalNumber(3),
    ];
    const object = this.find(id);
    const key = `${formatAddress(address)} ${process}`;
    object.subscribers.delete(key);
    if (confirmed === undefined) return;
    const subscriber = {
      address,
      process,
      isConfirmed: confirmed === 1,
      until: this.clock.monotonic() + (seconds || Infinity) * SECOND,
    };
    object.subscribers.set(key, subscriber);
    object.reported ??= { value: object.value, flags: object.flags };
    this.clock.after(0, () => this.notify(object, subscriber));
  }

  private notify(object: SimulatedObject, { address, process, isConfirmed, until }: Subscriber): void {
    const { layer, requester, settings } = this.station;
    const left = Number.isFinite(until) ? Math.ceil((until - this.clock.monotonic()) / SECOND) : 0;
    const writer = new TagWriter()
      .number(0, process)
      .object(1, deviceObject(settings.id))
      .object(2, object.id)
      .number(3, left)
      .open(4);
    writer.number(0, PROPERTY.presentValue).values(2, [{ tag: object.tag, value: object.value }]);
    const { bytes: body } = writer
      .number(0, PROPERTY.statusFlags)
      .values(2, [datum("bitString", object.flags)])
      .close(4);
    if (!isConfirmed) {
      layer.send({ kind: "unconfirmed", service: UNCONFIRMED_SERVICE.covNotification, body }, address);
      return;
    }
    const request = { service: SERVICE.confirmedCovNotification, body, read: () => undefined };
    requester.request(address, request, { timeout: DEFAULT_TIMEOUT, retries: 1 }).catch(() => undefined);
  }
}
