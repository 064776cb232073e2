// The driver and the BACnet proxies have VOLTTRON's methods that write with no lock. They pass each call on to here.

import { z } from "zod";
import { SECOND } from "../../../src/common/duration.ts";
import { PlenumError } from "../../../src/common/errors.ts";
import { matchesGlob } from "../../../src/common/glob.ts";
import { formatTime } from "../../../src/common/time.ts";
import type { AgentRpc } from "../../../src/kernel/agent.ts";
import { checkedMethod, type Method } from "../../../src/kernel/rpc.ts";
import type { Actuator } from "./actuator.ts";
import type { WriteRequest } from "./write-request.ts";

const RELAYS = /^platform\.(driver$|bacnet)/;

/** Seconds. One with no end has a duration of 0. */
const LONGEST_OVERRIDE = 1e9;

const path = z.string();
const point_name = z.string();
const priority = z.int().nullish();
const pattern = z.string().min(1).max(255);

function directMethods(actuator: Actuator, beat: () => Promise<void>): Record<string, (name: string) => Method> {
  const { reverter, overrides, rights, audit, site, clock } = actuator;
  const order = (caller: string, topic: string, point?: string, level?: number | null): WriteRequest => ({
    caller,
    basis: "direct",
    topic,
    point,
    priority: level,
  });
  const method =
    <Shape extends z.ZodRawShape>(params: Shape, handler: Parameters<typeof checkedMethod<Shape>>[2]) =>
    (name: string) =>
      checkedMethod(name, { params }, handler);
  const granted = (who: string, action: string, what: string, work: () => unknown, until?: string): Promise<unknown> =>
    audit.of({ who, action, what, until }, async () => {
      rights.requireGrant(who);
      await work();
    });
  const overrideParams = {
    pattern,
    duration: z.number().max(LONGEST_OVERRIDE).default(0),
    failsafe_revert: z.boolean().default(true),
    staggered_revert: z.boolean().default(false),
  };
  const rawWrite = { what: z.string(), to: z.unknown(), failure: z.string().nullish() };

  return {
    set_point: method({ path, point_name, value: z.unknown(), priority }, (given, { caller }) =>
      actuator.set(order(caller, given.path, given.point_name, given.priority), given.value),
    ),
    set_multiple_points: method(
      { path, point_names_values: z.array(z.tuple([point_name, z.unknown()])).max(10_000), priority },
      (given, { caller }) =>
        actuator.setMany(
          given.point_names_values.map(([name, value]) => [order(caller, given.path, name, given.priority), value]),
        ),
    ),
    revert_point: method({ path, point_name, priority }, (given, { caller }) =>
      reverter.revertPoint(order(caller, given.path, given.point_name, given.priority)),
    ),
    revert_device: method({ path }, (given, { caller }) => reverter.revertDevice(order(caller, given.path))),
    heart_beat: method({}, (_, { caller }) => {
      rights.requireGrant(caller);
      return beat();
    }),
    set_override_on: method(overrideParams, (given, { caller }) =>
      granted(
        caller,
        "override",
        given.pattern,
        async () => {
          const saved = overrides.add(given.pattern, given.duration * SECOND);
          if (!given.failsafe_revert || site.current.readOnly) return saved;
          const [failure] = await reverter.undoAll((target) => matchesGlob(given.pattern, target.path), caller);
          if (failure instanceof Error)
            throw new PlenumError(
              "OverrideError",
              `The override is on, and a point could not be reverted: ${failure.message}`,
            );
          return saved;
        },
        given.duration > 0 ? formatTime(1000 * Math.round(clock.now() + given.duration * SECOND)) : undefined,
      ),
    ),
    set_override_off: method({ pattern }, (given, { caller }) =>
      granted(caller, "end override", given.pattern, () => overrides.remove(given.pattern)),
    ),
    clear_overrides: method({}, (_, { caller }) => granted(caller, "end override", "*", () => overrides.clear())),
    get_override_patterns: method({}, () => overrides.patterns),
    get_override_devices: method({}, () =>
      [...site.current.devices.keys()].filter((device) => overrides.covering(device) !== undefined),
    ),
    before_raw_write: method(rawWrite, ({ what, to }, { caller }) => {
      audit.ifRefused({ who: caller, action: "write_property", what, to }, () => {
        rights.requireWritableSite();
        rights.requireGrant(caller);
      });
    }),
    after_raw_write: method(rawWrite, ({ what, to, failure }, { caller }) =>
      audit.record({ who: caller, action: "write_property", what, to }, failure ?? undefined),
    ),
  };
}

export function exportRelay(rpc: AgentRpc, actuator: Actuator, beat: () => Promise<void>): void {
  const methods = new Map(Object.entries(directMethods(actuator, beat)).map(([name, make]) => [name, make(name)]));
  const params = {
    caller: z.string(),
    method: z.string(),
    args: z.array(z.unknown()),
    kwargs: z.record(z.string(), z.unknown()),
  };
  rpc.export("relay", { params }, ({ caller, method, args, kwargs }, info) => {
    const found = methods.get(method);
    if (!found || !RELAYS.test(info.caller))
      throw new PlenumError("LockError", "Only the gateway's own agents may call in another's name.");
    return found(args, kwargs, { caller });
  });
}
