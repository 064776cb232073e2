// The test kit: what `import … from "plenum/testing"` gives. The kernel, driver, actuator and historian are the real ones.

import strict from "node:assert/strict";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { actuatorAgent } from "../agents/core/actuator/index.ts";
import { driverAgent } from "../agents/core/driver/index.ts";
import { historianAgent } from "../agents/core/historian/index.ts";
import { DAY, parseDuration } from "./common/duration.ts";
import { PlenumError } from "./common/errors.ts";
import { toJson } from "./common/json.ts";
import { ACTUATOR, splitTopic } from "./common/topics.ts";
import { Watched } from "./common/watched.ts";
import { configFor } from "./config/agent-keys.ts";
import type { Value } from "./drivers/device.ts";
import { FakeDevice, type FakePoint } from "./drivers/fake/fake-device.ts";
import type { OpenDevice } from "./drivers/running-drivers.ts";
import { findCode } from "./gateway/agent-catalog.ts";
import type { AgentDefinition } from "./kernel/agent.ts";
import type { Envelope, Headers } from "./kernel/bus.ts";
import { createKernel } from "./kernel/kernel.ts";
import { ManualClock } from "./kernel/manual-clock.ts";
import type { ExpectedMethods } from "./kernel/service-calls.ts";
import { Supervisor } from "./kernel/supervisor.ts";
import { loadSite } from "./site/load-site.ts";
import { agentStore } from "./store/agent-store.ts";
import { IN_MEMORY } from "./store/database.ts";
import { History } from "./store/history.ts";
import { State } from "./store/state.ts";

const SCRATCH = join(tmpdir(), `plenum-test-${crypto.randomUUID()}`);
process.on("exit", () => rmSync(SCRATCH, { recursive: true, force: true }));

export interface TestOptions {
  /** By path, with the keys that a `fake` device has in a site file. */
  devices?: Record<string, { interval?: string; points: Record<string, Partial<FakePoint>> }>;
  /** Default: UTC. */
  timezone?: string;
  /** The time at the start. Default: 2026-01-01T00:00Z. */
  now?: string;
}

export interface TestAgent {
  /** The texts of its active alarms. */
  alarms(): string[];
  readonly dataFolder: string;
  call<Result = unknown>(method: string, ...args: unknown[]): Promise<Result>;
  /** Its state stays. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export interface TestSite {
  /** Under its name. It rejects if the config is wrong, or the start fails. */
  start(definition: AgentDefinition<never> | AgentDefinition, config?: Record<string, unknown>): Promise<TestAgent>;
  /** Lets time pass, like "2h", with its polls and jobs. It rejects if a handler throws meanwhile. */
  advance(time: string | number): Promise<void>;
  /** What the equipment has for `DEVICE/POINT`, from now on. */
  simulate(topic: string, value: Value): void;
  /** Makes a device stop answering, or answer again. */
  setOnline(device: string, isOnline: boolean): void;
  valueOf(topic: string): Promise<Value>;
  publish(topic: string, message?: unknown, headers?: Headers): Promise<void>;
  /** All that has been published under a prefix. */
  published(prefix: string): Envelope[];
  call<Result = unknown>(peer: string, method: string, ...args: unknown[]): Promise<Result>;
  readonly log: readonly string[];
}

export const declaredTests: { name: string; run(): Promise<unknown> }[] = [];

export function test(name: string, body: () => unknown): void {
  declaredTests.push({ name, run: async () => body() });
}

/** Those of Node's strict `assert`. */
export const assert: {
  ok(value: unknown, message?: string): void;
  equal(actual: unknown, expected: unknown, message?: string): void;
  deepEqual(actual: unknown, expected: unknown, message?: string): void;
  match(actual: string, expected: RegExp, message?: string): void;
  rejects(work: Promise<unknown>, expected?: RegExp): Promise<void>;
} = strict as never;

export async function testSite({
  devices = {},
  timezone = "UTC",
  now = "2026-01-01T00:00Z",
}: TestOptions = {}): Promise<TestSite> {
  const fakes = Object.fromEntries(Object.entries(devices).map(([path, keys]) => [path, { ...keys, driver: "fake" }]));
  const loaded = await loadSite("site.yaml", findCode, () =>
    Buffer.from(toJson({ name: "test", timezone, devices: fakes })),
  );
  if (!loaded.ok || !loaded.site)
    throw new PlenumError("BadSite", loaded.problems.map(({ message }) => message).join("\n"));
  const [site, clock, state] = [new Watched(loaded.site), new ManualClock(Date.parse(now)), new State(IN_MEMORY)];
  const [log, heard, offline]: [string[], Envelope[], Set<string>] = [[], [], new Set()];
  const data = join(SCRATCH, crypto.randomUUID());
  const kernel = createKernel({
    site: { name: "test", timezone, folder: process.cwd() },
    clock,
    logSink: (level, source, message) => void log.push(`${level} ${source}: ${message}`),
    stateOf: (identity) => agentStore(state, identity),
    dataFolderOf: (identity) => join(data, identity),
  });
  kernel.bus.subscribe("", (envelope) => void heard.push(envelope));
  const memories = new Map<string, Map<string, Value>>();
  const memoryOf = (path: string): Map<string, Value> => memories.getOrInsert(path, new Map());
  const open: OpenDevice = (path, { points }) =>
    new FakeDevice(points as Record<string, FakePoint>, clock, memoryOf(path), () => offline.has(path));
  const supervisor = new Supervisor(kernel);
  const builtIn = {
    "platform.historian": historianAgent(site, new History(IN_MEMORY), true),
    [ACTUATOR]: actuatorAgent({ site, state, open, boot: { id: "test", uptime: () => clock.monotonic() } }),
    "platform.driver": driverAgent(site, { open, methods: [] }),
  };
  for (const [identity, definition] of Object.entries(builtIn))
    supervisor.start({ identity, definition, config: {}, lossless: true });

  let errorsSeen = 0;
  /** An agent's error would otherwise be only an alarm, and the test would pass. */
  async function pass(ms: number): Promise<void> {
    await clock.advance(ms);
    const before = errorsSeen;
    errorsSeen = supervisor.statuses.reduce((sum, { errors }) => sum + errors, 0);
    if (errorsSeen > before) throw new Error(log.findLast((line) => line.includes(": a handler of ")));
  }

  /** Lets as much time pass as it takes. */
  async function settle<Result>(work: Promise<Result>): Promise<Result> {
    let isSettled = false;
    const done = (): void => {
      isSettled = true;
    };
    work.then(done, done);
    await clock.advance();
    for (const end = clock.monotonic() + DAY; !isSettled && clock.monotonic() < end; ) await clock.advance(10);
    return work;
  }
  const call = <Result>(peer: string, method: string, ...args: unknown[]): Promise<Result> =>
    settle(kernel.router.call("test", { peer, method, args }) as Promise<Result>);

  return {
    log,
    call,
    async start(given, keys = {}) {
      const definition = given as AgentDefinition;
      const identity = definition.name;
      const config = configFor(definition, identity, { typed: structuredClone(keys) });
      const alarms = (): string[] => supervisor.statusOf(identity)?.alarms.map(({ text }) => text) ?? [];
      const stop = (): Promise<void> => settle(supervisor.remove(identity));
      const begin = async (): Promise<void> => {
        supervisor.start({ identity, definition, config });
        for (await clock.advance(); supervisor.statusOf(identity)?.state === "starting"; ) await clock.advance(10);
        if (supervisor.statusOf(identity)?.state !== "running") throw new PlenumError("NotStarted", alarms().join(" "));
      };
      await begin();
      return {
        alarms,
        dataFolder: kernel.dataFolderOf(identity),
        stop,
        restart: () => stop().then(begin),
        call: (method, ...args) => call(identity, method, ...args),
      };
    },
    async advance(time) {
      const ms = typeof time === "number" ? time : parseDuration(time);
      if (ms === undefined) throw new PlenumError("BadTime", `"${time}" is not a time, like 90s or 2h.`);
      await pass(ms);
    },
    simulate(topic, value) {
      const [path, name] = splitTopic(site.current.devices, topic);
      if (!Object.hasOwn(site.current.devices.get(path)?.points ?? {}, name))
        throw new PlenumError("UnknownPoint", `There is no point ${topic}.`);
      memoryOf(path).set(name, value);
    },
    setOnline: (device, isOnline) => void offline[isOnline ? "delete" : "add"](device),
    valueOf: (topic) => call(ACTUATOR, "get_point" satisfies keyof ExpectedMethods[typeof ACTUATOR], topic),
    async publish(topic, message = null, headers = {}) {
      kernel.bus.publish({ topic, message, headers, sender: "test" });
      await pass(0);
    },
    published: (prefix) => heard.filter(({ topic }) => topic.startsWith(prefix)),
  };
}
