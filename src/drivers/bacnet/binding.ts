import { backoff, MINUTE, SECOND } from "../../common/duration.ts";
import type { Cancel, Clock } from "../../kernel/clock.ts";
import { NoReply } from "../device.ts";
import { type Address, formatAddress } from "./address.ts";
import type { AnnouncedDevice, Directory } from "./directory.ts";

/** Each search is a broadcast to every network of the site. */
const SLOWEST_SEARCH = MINUTE;

export interface DeviceLocator {
  address?: Address | undefined;
  deviceId?: number | undefined;
  /** Milliseconds. */
  timeout: number;
}

/** Where one device is: at its stated address, or wherever its number answers. */
export class Binding {
  address: Address | undefined;
  private failedSearches = 0;
  private nextSearch = 0;
  private isInDoubt = false;
  private readonly stopWatching: Cancel | undefined;

  constructor(
    private readonly target: DeviceLocator,
    private readonly parts: { directory: Directory; clock: Clock; onAnnouncement(announced: AnnouncedDevice): void },
  ) {
    this.address = target.address ?? parts.directory.answering.get(target.deviceId ?? -1);
    if (target.deviceId !== undefined)
      this.stopWatching = parts.directory.watch(target.deviceId, (announced) => this.see(announced));
  }

  isAt(address: Address): boolean {
    return (
      this.address !== undefined &&
      formatAddress(address) === formatAddress(this.address) &&
      address.socket === (this.address.socket ?? address.socket)
    );
  }

  /** Looks for the device if it has no address, or has stopped answering there. */
  async refresh(): Promise<void> {
    const { address, deviceId, timeout } = this.target;
    const { clock, directory } = this.parts;
    if (address || deviceId === undefined || (this.address && !this.isInDoubt)) return;
    if (clock.monotonic() >= this.nextSearch && !(await directory.find(deviceId, timeout))) {
      this.nextSearch = clock.monotonic() + backoff(++this.failedSearches, SECOND, SLOWEST_SEARCH);
    }
    if (this.address) return;
    const advice =
      'Check its number and power. If it is on another subnet, give it an "address", or the network a "bbmd".';
    throw new NoReply("Timeout", `device ${deviceId} does not answer Who-Is`, advice);
  }

  /** Records whether the device answered at its present address. */
  confirm(answers: boolean): void {
    const { deviceId, address } = this.target;
    this.isInDoubt = !answers;
    if (deviceId === undefined || address) return;
    if (answers && this.address) this.parts.directory.answering.set(deviceId, this.address);
    else this.parts.directory.answering.delete(deviceId);
  }

  /** Forgets the address, since something else answers there now. */
  forget(): void {
    this.address = this.target.address;
    this.nextSearch = 0;
  }

  close(): void {
    this.stopWatching?.();
  }

  private see(announced: AnnouncedDevice): void {
    // While the device answers, a second one that claims its number must not redirect its polls.
    if (!this.target.address && (!this.address || this.isInDoubt)) {
      this.address = announced.address;
      [this.isInDoubt, this.failedSearches, this.nextSearch] = [false, 0, 0];
    }
    if (this.isAt(announced.address)) this.parts.onAnnouncement(announced);
  }
}
