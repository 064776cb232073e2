import { parseRemoteAddress } from "../../vip/address.ts";
import { defineDestinationKind } from "../kind.ts";
import { hostOf } from "../service-url.ts";
import { vipSchema } from "./schema.ts";

export const vip = defineDestinationKind({
  schema: vipSchema,
  locate(address) {
    const url = URL.parse(parseRemoteAddress(address).endpoint);
    return { tcp: url?.protocol === "tcp:" ? { host: hostOf(url), port: Number(url.port) } : undefined, tls: "none" };
  },
  open: async (config, { site, keys }) => (await import("./connect.ts")).openVip(config, site.name, keys()),
  adviceWhenFailing: "Check the serverkey in its url, and what that gateway allows our key.",
});
