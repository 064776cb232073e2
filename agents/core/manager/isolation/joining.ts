// Whether an `exec` program is on the bus, and an alarm if it should be.
import { readFile } from "node:fs/promises";
import { formatDuration, MINUTE, SECOND } from "../../../../src/common/duration.ts";
import { processesInSession } from "../../../../src/host/sessions.ts";
import type { ServiceContext } from "../../../../src/kernel/service.ts";
import type { JoinEvents } from "../../vip/admission.ts";

const ALARM = "not-joined";
/** For a program to load and connect, or to connect again. */
const GRACE = 30 * SECOND;
/** After this long a program has loaded its libraries, and they are not looked at again. */
const LONGEST_LOADING = 10 * MINUTE;

/** VOLTTRON's agents of every release load both gevent and libzmq. Few other programs do. */
export async function looksLikeVolttronAgent(leader: number): Promise<boolean> {
  for (const pid of processesInSession(leader)) {
    const libraries = await readFile(`/proc/${pid}/maps`, "latin1").catch(() => "");
    if (libraries.includes("/gevent/") && libraries.includes("/zmq/")) return true;
  }
  return false;
}

/** Follows one run of a program. One that shows no sign of wanting the bus gets no alarm. */
export class JoinWatcher implements JoinEvents {
  private connections = 0;
  private hasJoined = false;
  /** Monotonic: when it was launched, or its last connection ended. */
  private awaySince: number | undefined;
  /** Of an attempt that has not succeeded. */
  private attempt: { at: number; refusal?: string } | undefined;
  private isRecognised = false;

  /** `isExpected` is undefined where the site does not say. */
  constructor(
    private readonly context: Pick<ServiceContext, "identity" | "health" | "log" | "clock">,
    private readonly isExpected: boolean | undefined,
    private readonly recognise: () => Promise<boolean>,
  ) {}

  /** Undefined for a program that is off the bus, as the site says it should be. */
  get status(): boolean | undefined {
    return this.connections > 0 || (this.isExpected === false ? undefined : false);
  }

  /** For when the program itself begins. */
  launched(): void {
    this.awaySince = this.context.clock.monotonic();
  }

  connecting(): void {
    if (this.connections === 0) this.attempt ??= { at: this.context.clock.monotonic() };
  }

  refused(refusal: string): void {
    if (this.connections > 0) return;
    this.attempt = { at: this.context.clock.monotonic(), refusal };
    this.raise(`It was refused. ${refusal}`);
  }

  joined(): () => void {
    if (this.context.health.clear(ALARM) || !this.hasJoined) this.context.log.info("It has joined the bus.");
    this.connections++;
    this.hasJoined = true;
    this.attempt = undefined;
    return () => {
      this.connections--;
      this.awaySince = this.context.clock.monotonic();
    };
  }

  /** To be called every few seconds. */
  async check(): Promise<void> {
    const since = (time: number | undefined): number =>
      time === undefined ? 0 : this.context.clock.monotonic() - time;
    const away = since(this.awaySince);
    if (this.connections > 0 || away < GRACE || this.attempt?.refusal) return;
    if (since(this.attempt?.at) >= GRACE)
      return this.raise("It connects, but sends no VIP message. Check the keys that it uses, and see its log.");
    if (this.isExpected === undefined && away < LONGEST_LOADING) this.isRecognised ||= await this.recognise();
    if (this.connections > 0 || !(this.isExpected ?? this.isRecognised)) return;
    const ifMistaken = this.isExpected
      ? ""
      : ' It looks like a VOLTTRON agent. If it is none, give it "joins_bus: false".';
    this.raise(
      `It has had no connection for over ${formatDuration(GRACE)}. See its log, and check that it takes its address from VOLTTRON_VIP_ADDR.${ifMistaken}`,
    );
  }

  private raise(detail: string): void {
    const { identity, health } = this.context;
    if (this.isExpected !== false)
      health.alert(ALARM, `${identity} runs, but has ${this.hasJoined ? "left" : "not joined"} the bus. ${detail}`);
  }
}
