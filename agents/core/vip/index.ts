import { chmodSync, mkdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { removeIfPossible } from "../../../src/common/async-files.ts";
import type { KeyPair } from "../../../src/common/curve.ts";
import { SECOND } from "../../../src/common/duration.ts";
import { messageOf } from "../../../src/common/errors.ts";
import { VERSION } from "../../../src/common/version.ts";
import type { Watched } from "../../../src/common/watched.ts";
import type { Kernel } from "../../../src/kernel/kernel.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import { keysSaved } from "../../../src/site/own-keys.ts";
import type { Site } from "../../../src/site/site.ts";
import { jsonFrame, textFrame } from "../../../src/vip/frames.ts";
import { markOf } from "../../../src/vip/trail.ts";
import type { ChildAccess } from "./admission.ts";
import { type VipStatus, vipContract } from "./contract.ts";
import { Router } from "./router.ts";

/** The release whose protocol this is. */
const VOLTTRON_VERSION = "9.0.4";
/** The address may not be there yet, as at a boot with no network. */
const LISTEN_AGAIN = 5 * SECOND;

export interface VipParts {
  kernel: Kernel;
  site: Watched<Site>;
  keys(): KeyPair;
  childAccess: ChildAccess;
  /** The local socket's path. */
  socket: string;
  /** A second home whose abstract addresses are listened on. */
  volttronHome?: string | undefined;
}

export function vipAgent({ kernel, site, socket, childAccess, volttronHome, ...parts }: VipParts): Service {
  return defineService({
    name: "vip",
    contract: vipContract,
    start(context) {
      const { clock, health, log, onStop } = context;
      const keys = parts.keys();
      keysSaved(keys).catch((error) => log.warn(messageOf(error)));
      const addresses: string[] = [];
      const local = `ipc://@${socket}`;
      const facts = (): Record<string, string> => {
        const outer = addresses.filter((address) => address.startsWith("tcp:"));
        return {
          addresses: jsonFrame(outer.length > 0 ? outer : [local]),
          local_address: textFrame(local),
          serverkey: keys.public,
          "instance-name": textFrame(site.current.name),
          "message-bus": "zmq",
          "platform-version": VOLTTRON_VERSION,
          "plenum-version": VERSION,
          "plenum-mark": markOf(keys.public),
        };
      };
      const router = new Router(context, { kernel, site, keys, childAccess, facts });

      function keepTrying(address: string, listen: () => unknown): void {
        try {
          listen();
          health.clear(address);
        } catch (error) {
          health.alert(address, `VIP cannot listen on ${address}: ${messageOf(error)}.`);
          clock.after(LISTEN_AGAIN, () => keepTrying(address, listen));
        }
      }
      function listenIn(folder: string): void {
        const [address = "", publish = "", subscribe = ""] = [basename(socket), "publish", "subscribe"].map(
          (name) => `ipc://@${join(folder, name)}`,
        );
        // One alarm for the three, since they fail for one reason.
        const waiting = [
          () => addresses.push(router.socket.listenForBoth(address)),
          () => router.legacy.publishers.bind(publish),
          () => router.legacy.subscribers.bind(subscribe),
        ];
        keepTrying(address, () => {
          for (; waiting[0]; waiting.shift()) waiting[0]();
        });
      }
      router.socket.listen(childAccess.address, true);
      router.socket.listenForBoth(childAccess.programs);
      router.legacy.publishers.bind(childAccess.legacy.publish);
      router.legacy.subscribers.bind(childAccess.legacy.subscribe);
      const { vip } = site.current;
      if (vip) {
        log.info(`public key: ${keys.public}`);
        for (const address of vip.listen)
          keepTrying(address, () => addresses.push(router.socket.listen(address, true)));
        for (const folder of new Set([dirname(socket), ...(volttronHome ? [join(volttronHome, "run")] : [])]))
          listenIn(folder);
        keepTrying(`ipc://${socket}`, () => {
          mkdirSync(dirname(socket), { recursive: true, mode: 0o750 });
          addresses.push(router.socket.listen(`ipc://${socket}`, false));
          chmodSync(socket, 0o660);
        });
      }
      onStop(() => removeIfPossible(socket));

      const peersNow = (): VipStatus["peers"] =>
        [...router.peers.values()].map(({ identity, grant, connection: { credentials }, dropped }) => ({
          identity,
          role: grant.role,
          address: credentials.isLocal ? "local" : credentials.address,
          dropped,
        }));
      let counted = new Map<string, number>();
      clock.every(10 * SECOND, () => {
        const peers = [...peersNow(), { identity: "an agent of VOLTTRON 2", dropped: router.legacy.dropped }];
        const slow = peers.filter(({ identity, dropped }) => dropped > (counted.get(identity) ?? 0));
        counted = new Map(peers.map(({ identity, dropped }) => [identity, dropped]));
        if (slow.length === 0) health.clear("slow");
        else
          health.alert(
            "slow",
            `Messages are being lost to VIP peers that do not keep up: ${slow.map(({ identity }) => identity).join(", ")}.`,
          );
      });
      return { status: (): VipStatus => ({ addresses, serverkey: keys.public, peers: peersNow() }) };
    },
  });
}
