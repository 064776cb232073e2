import type { z } from "zod";
import { PlenumError } from "../common/errors.ts";
import { ACTUATOR, REMOTE_TOPICS, REMOTES } from "../common/topics.ts";
import type { AgentBus, AgentClock, AgentPoints, AgentRpc, AgentStore, Remote } from "./agent.ts";
import type { Envelope } from "./bus.ts";
import { runOnCalendar } from "./calendar.ts";
import type { Cancel } from "./clock.ts";
import type { Contract } from "./contract.ts";
import type { Kernel } from "./kernel.ts";
import { runPeriodically } from "./periodic.ts";
import { checkedMethod, type Method, plainMethod, type RpcRequest, type Signature } from "./rpc.ts";
import { Inbox, type InboxOptions } from "./scheduler.ts";
import { callService } from "./service-calls.ts";

const NO_HEADERS = Object.freeze({});

/**
 * One identity's presence in the kernel: a run of an agent, or a connection to the control socket.
 * It stamps the identity on all that it sends, and owns all that it registers.
 */
export class BusSession {
  readonly inbox: Inbox;
  readonly bus: AgentBus;
  readonly rpc: AgentRpc;
  readonly clock: AgentClock;
  private readonly methods = new Map<string, Method>();
  private readonly owned = new Set<Cancel>();
  private hasLeft = false;

  constructor(
    private readonly kernel: Kernel,
    readonly identity: string,
    inboxOptions: InboxOptions,
  ) {
    this.inbox = new Inbox(kernel.scheduler, inboxOptions);
    this.bus = this.createBus();
    this.rpc = this.createRpc();
    this.clock = this.createClock();
  }

  remote(name: string): Remote {
    const root = `${REMOTE_TOPICS}${name}/`;
    return {
      publish: (topic, message = null, headers = {}) =>
        callService(this.rpc, REMOTES, "publish", [name, topic, message, headers]),
      subscribe: (prefix, handler) =>
        this.bus.subscribe(root + prefix, (envelope) =>
          handler({ ...envelope, topic: envelope.topic.slice(root.length) }),
        ),
      call: <Result>(peer: string, method: string, ...args: unknown[]) =>
        callService(this.rpc, REMOTES, "call", [name, peer, method, args]) as Promise<Result>,
    };
  }

  get state(): AgentStore {
    const open = (): AgentStore => {
      // The agent may have moved to another gateway, with its state.
      if (this.hasLeft) throw new PlenumError("Stopped", `${this.identity} has stopped, and has no state.`);
      return this.kernel.stateOf(this.identity);
    };
    return {
      get: (key) => open().get(key),
      set: (key, value) => open().set(key, value),
      save: (key, value) => open().save(key, value),
      delete: (key) => open().delete(key),
      keys: () => open().keys(),
    };
  }

  get points(): AgentPoints {
    const { rpc } = this;
    return {
      get: <Value>(topic: string) => callService(rpc, ACTUATOR, "get_point", [topic]) as Promise<Value>,
      hold: async (topic, value, time, priority) =>
        void (await callService(rpc, ACTUATOR, "hold", [topic, value, time, priority ?? null])),
      async release(topic) {
        const { failed } = await callService(rpc, ACTUATOR, "release", [topic ?? null]);
        if (Object.keys(failed).length > 0) throw new PlenumError("NotReleased", Object.values(failed).join(" "));
      },
    };
  }

  /** Makes the identity's methods reachable. Only one session at a time can do so for an identity. */
  answerCalls(contract?: Contract): void {
    this.own(this.kernel.router.attach(this.identity, this.inbox, this.methods, contract));
    this.rpc.export("inspect", () => ({ methods: [...this.methods.keys()].sort() }));
  }

  leave(): void {
    this.hasLeft = true;
    this.inbox.close();
    for (const cancel of this.owned) cancel();
  }

  private own(cancel: Cancel): Cancel {
    const release = (): void => {
      if (this.owned.delete(release)) cancel();
    };
    this.owned.add(release);
    if (this.hasLeft) release();
    return release;
  }

  private createBus(): AgentBus {
    const { bus } = this.kernel;
    return {
      publish: (topic, message = null, headers = NO_HEADERS) =>
        this.hasLeft ? 0 : this.kernel.publish({ topic, headers, message, sender: this.identity }),
      subscribe: (prefix, handler) => {
        let active = true;
        const handle = (envelope: Envelope): unknown => (active ? handler(envelope as Envelope<never>) : undefined);
        const unsubscribe = bus.subscribe(prefix, (envelope, bytes) => this.inbox.post(handle, envelope, bytes));
        return this.own(() => {
          active = false;
          unsubscribe();
        });
      },
      watchSubscriptions: (start, handler) => {
        let isQueued = false;
        const tell = (): unknown => {
          isQueued = false;
          return handler(bus.prefixes(start));
        };
        const queue = (prefix: string): void => {
          if (!isQueued && prefix.startsWith(start)) isQueued = this.inbox.post(tell, undefined);
        };
        queue(start);
        return this.own(bus.watch(queue));
      },
    };
  }

  private createRpc(): AgentRpc {
    const request = <Result>(call: RpcRequest): Promise<Result> =>
      this.hasLeft
        ? Promise.reject(new PlenumError("Stopped", `${this.identity} has stopped, and can make no call.`))
        : (this.kernel.call(this.identity, call) as Promise<Result>);
    return {
      request,
      call: (peer, method, ...args) => request({ peer, method, args }),
      export: (
        name: string,
        second: Signature<z.ZodRawShape> | { whole: true } | (() => unknown),
        third?: (...args: never[]) => unknown,
      ) => {
        if (this.methods.has(name)) throw new PlenumError("MethodTaken", `${this.identity} exports "${name}" twice.`);
        const checked = third as Parameters<typeof checkedMethod>[2];
        if (typeof second === "function") this.methods.set(name, plainMethod(name, second));
        else this.methods.set(name, "whole" in second ? (third as Method) : checkedMethod(name, second, checked));
        return this.own(() => this.methods.delete(name));
      },
    };
  }

  private createClock(): AgentClock {
    const { clock } = this.kernel;
    return {
      now: () => clock.now(),
      monotonic: () => clock.monotonic(),
      after: (ms, callback) => {
        const release = this.own(
          clock.after(ms, () => {
            release();
            this.inbox.run(callback, undefined);
          }),
        );
        return release;
      },
      cron: (pattern, job) =>
        this.own(
          runOnCalendar(
            clock,
            pattern,
            () => this.kernel.site.timezone,
            (slot) => this.inbox.run(job, slot),
          ),
        ),
      every: (ms, job, options) => this.own(runPeriodically(clock, ms, (slot) => this.inbox.run(job, slot), options)),
    };
  }
}
