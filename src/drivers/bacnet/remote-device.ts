import { PlenumError } from "../../common/errors.ts";
import type { Clock } from "../../kernel/clock.ts";
import { type DeviceHooks, NoReply, type Value } from "../device.ts";
import { formatAddress } from "./address.ts";
import { Binding, type DeviceLocator } from "./binding.ts";
import { type Datum, TAG } from "./codec/datum.ts";
import { deviceObject, formatObject, PROPERTY } from "./codec/names.ts";
import { ERROR, Refusal } from "./codec/refusals.ts";
import { type Reference, readProperty, type ServiceRequest, writeProperty } from "./codec/services.ts";
import { type Group, type OnGroup, PropertyReader, type ReadAnswer } from "./property-reader.ts";
import { dataFor, knownTag } from "./property-value.ts";
import type { Station } from "./station.ts";

const REQUEST_HEADER = 4;
const TURNS = { first: "write", last: "ping" } as const;

export interface RemoteSettings extends DeviceLocator {
  retries: number;
  maxPerRequest?: number | undefined;
  useReadMultiple: boolean;
}

/** Another BACnet device, as something to read and write properties of. */
export class RemoteDevice {
  readonly binding: Binding;
  readonly totals = { requests: 0, failed_requests: 0, refusals: 0 };
  private readonly reader: PropertyReader;
  /** Read with each poll: addresses get handed on, and the next device's objects may have the same numbers. */
  private identityCheck: Group | undefined;
  private readonly withCheck = new WeakMap<readonly Group[], Group[]>();
  private isClosed = false;

  constructor(
    private readonly settings: RemoteSettings,
    private readonly parts: { station: Station; clock: Clock; onAnnounce?: () => void } & DeviceHooks,
  ) {
    const { station, clock } = parts;
    const { deviceId } = settings;
    const limits = { ...settings, maxApdu: station.settings.maxApdu };
    this.reader = new PropertyReader((request, how) => this.ask(request, how), limits, clock);
    this.binding = new Binding(settings, {
      directory: station.directory,
      clock,
      onAnnouncement: ({ maxApdu }) => {
        this.reader.maxApdu = Math.max(maxApdu, 50);
        parts.onAnnounce?.();
      },
    });
    if (deviceId !== undefined)
      this.identityCheck = [{ object: deviceObject(deviceId), property: PROPERTY.objectIdentifier }];
  }

  get isSilent(): boolean {
    return this.reader.isSilent;
  }

  /** Calls back for each group, in order. If the device is silent, or is another one, it throws `NoReply`. */
  async read(groups: readonly Group[], onGroup: OnGroup, mayMove = true): Promise<void> {
    const { binding, identityCheck } = this;
    await binding.refresh();
    const { address } = binding;
    let hasBegun = false;
    try {
      await this.reader.read(
        identityCheck ? this.withCheck.getOrInsertComputed(groups, () => [identityCheck, ...groups]) : groups,
        (group, answer, second) => {
          hasBegun ||= group !== identityCheck;
          if (group !== identityCheck) onGroup(group, answer, second);
          else if (answer instanceof NoReply || (answer instanceof Refusal && answer.is(ERROR.unknownObject)))
            throw answer;
        },
      );
      binding.confirm(true);
    } catch (error) {
      binding.confirm(false);
      const failure = error instanceof Refusal ? await this.settleIdentity() : error;
      // If the device has a new address, this read can be retried there.
      if (failure && mayMove && !hasBegun) await binding.refresh().catch(() => undefined);
      if (failure && (hasBegun || !mayMove || !binding.address || binding.isAt(address ?? {}))) throw failure;
      await this.read(groups, onGroup, false);
    }
  }

  async readEach(references: readonly Reference[]): Promise<ReadAnswer[]> {
    const answers: ReadAnswer[] = [];
    await this.read(
      references.map((reference): Group => [reference]),
      (_, answer) => answers.push(answer),
    );
    return answers;
  }

  async readOne(reference: Reference): Promise<Datum[]> {
    const [answer] = await this.readEach([reference]);
    if (!Array.isArray(answer)) throw answer;
    return answer;
  }

  /** The data that would be written for `value`. Where the standard leaves the type open, the present one is taken. */
  async dataFor(reference: Reference, value: Value | null): Promise<Datum[]> {
    if (value === null) return [{ tag: TAG.null, value }];
    const tag = knownTag(reference) ?? (await this.readOne(reference))[0]?.tag;
    if (tag === undefined || tag === TAG.null || tag === TAG.other || Array.isArray(value)) {
      throw new PlenumError("ValueError", "Only a property that holds one plain value can be written.");
    }
    return dataFor(reference, tag, value);
  }

  /** Null relinquishes. */
  async write(reference: Reference, value: Value | null, priority: number | undefined): Promise<void> {
    const request = writeProperty(reference, await this.dataFor(reference, value), priority);
    await this.read([], () => undefined);
    if (REQUEST_HEADER + request.body.length > (this.reader.maxApdu ?? this.parts.station.settings.maxApdu)) {
      throw new PlenumError("ValueError", "The value is too long for one message to this device.");
    }
    await this.ask(request, "write");
  }

  async ask<Result>(request: ServiceRequest<Result>, how?: "write" | "once" | "ping"): Promise<Result> {
    const { timeout, retries } = this.settings;
    const { station, trace, turn } = this.parts;
    const { address } = this.binding;
    if (this.isClosed || !address) throw new NoReply("Unreachable", "the device is no longer in use", "");
    this.totals.requests++;
    try {
      return await station.requester.request(address, request, {
        timeout,
        retries: how === "once" || how === "ping" ? 0 : retries,
        turn: turn ? TURNS[turn] : how === "once" ? undefined : how,
        trace,
      });
    } catch (error) {
      this.totals[error instanceof Refusal ? "refusals" : "failed_requests"]++;
      throw error;
    }
  }

  close(): void {
    this.isClosed = true;
    this.binding.close();
  }

  /** The device denies having its own device object. Returns nothing if it is the right one all the same. */
  private async settleIdentity(): Promise<NoReply | undefined> {
    const { binding, settings } = this;
    const { deviceId = 0, timeout } = settings;
    const at = binding.address ?? {};
    const own = await this.ask(
      readProperty({ object: deviceObject(), property: PROPERTY.objectIdentifier }),
      "once",
    ).catch(() => []);
    const found = own[0]?.value;
    const announced = found === undefined ? await this.parts.station.directory.find(deviceId, timeout, at) : undefined;
    if (
      found === formatObject(deviceObject(deviceId)) ||
      (announced && formatAddress(announced.address) === formatAddress(at))
    ) {
      this.identityCheck = undefined;
      return undefined;
    }
    binding.forget();
    const reason = `the device at ${formatAddress(at)} is ${found === undefined ? "" : `${found}, and `}not device:${deviceId}`;
    return new NoReply(
      "WrongDevice",
      reason,
      settings.address ? 'Correct its "address" or "device_id".' : "It is being looked for.",
    );
  }
}
