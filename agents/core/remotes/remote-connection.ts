import { BoundedRegExp } from "../../../src/common/bounded-regexp.ts";
import type { KeyPair } from "../../../src/common/curve.ts";
import { backoff, SECOND } from "../../../src/common/duration.ts";
import { attempt, messageOf, PlenumError } from "../../../src/common/errors.ts";
import { TopicCache } from "../../../src/common/topic-cache.ts";
import { REMOTE_TOPICS } from "../../../src/common/topics.ts";
import { revealSecret } from "../../../src/config/secrets.ts";
import type { Envelope } from "../../../src/kernel/bus.ts";
import { sleep } from "../../../src/kernel/clock.ts";
import type { ServiceContext } from "../../../src/kernel/service.ts";
import { SteadyAlarm } from "../../../src/kernel/steady-alarm.ts";
import type { RemoteConfig } from "../../../src/site/vip/schema.ts";
import { parseRemoteAddress } from "../../../src/vip/address.ts";
import { VipClient } from "../../../src/vip/client.ts";
import { forwardedBy, markOf, trailOf } from "../../../src/vip/trail.ts";
import type { RemoteStatus } from "./contract.ts";

const [FIRST_RETRY, SLOWEST_RETRY] = [SECOND / 2, 15 * SECOND];

/** Keeps a connection to one remote gateway, with the subscriptions that agents here have for it. */
export class RemoteConnection {
  /** Forwarded messages that did not get there. */
  dropped = 0;
  private live: { client: VipClient; name: string } | undefined;
  private prefixes: readonly string[] = [];
  private fault = "it is still connecting";
  private readonly firstTry = Promise.withResolvers<void>();

  constructor(
    readonly name: string,
    private readonly config: RemoteConfig,
    private readonly keys: KeyPair,
    private readonly context: ServiceContext,
  ) {
    const { bus } = context;
    const root = `${REMOTE_TOPICS}${name}/`;
    const patterns = config.forward.map((pattern) => new BoundedRegExp(`^(?:${pattern})`));
    const isForwarded = new TopicCache((topic) => patterns.some((pattern) => pattern.test(topic)));
    bus.watchSubscriptions(root, (prefixes) => {
      this.prefixes = prefixes.map((prefix) => prefix.slice(root.length));
      attempt(() => this.live?.client.subscribeTo(this.prefixes));
    });
    if (patterns.length > 0) bus.subscribe("", (envelope) => isForwarded.get(envelope.topic) && this.forward(envelope));
    this.run(root).catch(context.fail);
  }

  get status(): RemoteStatus {
    return { name: this.name, state: this.live ? "ok" : "failing", dropped: this.dropped };
  }

  async client(): Promise<VipClient> {
    await this.firstTry.promise;
    if (!this.live) throw new PlenumError("Unreachable", `The remote ${this.name} cannot be reached: ${this.fault}.`);
    return this.live.client;
  }

  private forward({ topic, headers, message }: Envelope): void {
    const { live } = this;
    // Whatever pattern is given, one gateway's stop must not be another's.
    if (
      topic.startsWith(REMOTE_TOPICS) ||
      topic.startsWith("platform/") ||
      (live && trailOf(headers).includes(live.name))
    )
      return;
    if (!live) this.dropped++;
    live?.client
      .publish(topic, message, forwardedBy(this.context.site.name, markOf(this.keys.public), headers))
      .catch((error) => {
        if (this.dropped++ === 0)
          this.context.log.warn(`${this.name}: ${topic} was not forwarded: ${messageOf(error)}`);
      });
  }

  private async run(root: string): Promise<void> {
    const { clock, bus, signal } = this.context;
    const alarm = new SteadyAlarm(this.context, `remote/${this.name}`, `The remote ${this.name}`);
    for (let failures = 1; !signal.aborted; failures++) {
      try {
        using held = new DisposableStack();
        const client = new VipClient(parseRemoteAddress(revealSecret(this.config.url)), () => this.keys.secret, clock);
        const close = (): void => client.close();
        signal.addEventListener("abort", close);
        held.defer(() => signal.removeEventListener("abort", close));
        held.defer(close);
        this.live = { client, name: (await client.greet()).name };
        client.onMessage = ({ topic, headers, message }) => attempt(() => bus.publish(root + topic, message, headers));
        client.subscribeTo(this.prefixes);
        failures = 1;
        this.firstTry.resolve();
        held.defer(clock.every(10 * SECOND, () => alarm.report("well", "it is connected again.")));
        alarm.report("well", "it is connected again.");
        throw await client.ended;
      } catch (error) {
        [this.live, this.fault] = [undefined, messageOf(error).replace(/\.$/, "")];
        this.firstTry.resolve();
        if (!signal.aborted) alarm.report("failing", `${this.fault}.`);
      }
      await sleep(clock, (backoff(failures, FIRST_RETRY, SLOWEST_RETRY) * (1 + Math.random())) / 2, signal);
    }
  }
}
