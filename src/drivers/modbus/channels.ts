import type { Clock } from "../../kernel/clock.ts";
import type { WireAddress } from "../transport/byte-stream.ts";
import { type OpenByteStream, openByteStream, wireKey } from "../transport/byte-stream.ts";
import { type ChannelUser, ModbusChannel } from "./channel.ts";
import type { Endpoint } from "./endpoint.ts";

/** The channels in use, one a wire, each open for as long as it has a device. */
export class ModbusChannels {
  private readonly channels = new Map<string, ModbusChannel>();

  constructor(
    private readonly clock: Clock,
    private readonly open: OpenByteStream = openByteStream,
  ) {}

  find(address: WireAddress): ModbusChannel | undefined {
    const key = wireKey(address);
    return [...this.channels.values()].find((channel) => wireKey(channel.endpoint) === key);
  }

  join(endpoint: Endpoint, user: ChannelUser): { channel: ModbusChannel; leave(): void } {
    const key = JSON.stringify(endpoint);
    const channel = this.channels.get(key) ?? new ModbusChannel(endpoint, this.clock, this.open);
    this.channels.set(key, channel);
    channel.addUser(user);
    const leave = (): void => {
      if (!channel.removeUser(user) || channel.users.size > 0) return;
      this.channels.delete(key);
      channel.close();
    };
    return { channel, leave };
  }
}
