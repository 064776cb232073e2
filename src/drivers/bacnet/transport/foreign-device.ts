import { SECOND } from "../../../common/duration.ts";
import type { Cancel, Clock } from "../../../kernel/clock.ts";
import type { Socket } from "../../transport/ipv4.ts";
import { formatAddress } from "../address.ts";
import { encodeRegistration } from "../codec/datagram.ts";

const RETRY = 3 * SECOND;
const BROADCAST_REFUSED = 0x60;

export interface BbmdSettings {
  socket: Socket;
  /** Milliseconds. */
  timeToLive: number;
}

/** Keeps us registered with a BBMD, which then passes broadcasts both ways. */
export class ForeignDevice {
  private cancel: Cancel | undefined;
  private unanswered = 0;
  private isRefused = false;

  constructor(
    readonly bbmd: BbmdSettings,
    private readonly clock: Clock,
    private readonly send: (bytes: Buffer, to: Socket) => void,
  ) {
    this.register();
  }

  get fault(): string | undefined {
    const name = `the BBMD at ${formatAddress(this.bbmd)}`;
    if (this.isRefused) return `${name} refuses to register us. Check that it accepts foreign devices, and has room`;
    return this.unanswered > 2 ? `${name} does not answer. Check its address, and the network` : undefined;
  }

  receiveResult(code: number): void {
    // A BBMD that has restarted has forgotten us, and says so when it is asked to broadcast.
    if (code === BROADCAST_REFUSED) {
      if (this.unanswered === 0 && !this.isRefused) this.register();
      return;
    }
    [this.unanswered, this.isRefused] = [0, code !== 0];
    this.registerAfter(this.isRefused ? 10 * RETRY : this.bbmd.timeToLive / 2);
  }

  close(): void {
    this.cancel?.();
  }

  private register(): void {
    this.unanswered++;
    this.registerAfter(RETRY);
    this.send(encodeRegistration(Math.ceil(this.bbmd.timeToLive / SECOND)), this.bbmd.socket);
  }

  private registerAfter(ms: number): void {
    this.cancel?.();
    this.cancel = this.clock.after(ms, () => this.register());
  }
}
