import { resolve } from "node:path";
import type { GatewayStatus } from "../../../agents/core/control/status.ts";
import { CONTROL } from "../../common/topics.ts";
import { findCode } from "../../gateway/agent-catalog.ts";
import { Client } from "../../gateway/control-client.ts";
import { loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { type CommonOptions, homeToAsk, siteFileOf } from "./command.ts";

export const connectIfRunning = (options: CommonOptions): Promise<Client | undefined> =>
  Client.ifRunning(homeToAsk(options));

/** The absolute path of the site file that the gateway runs, or else of the one at hand. */
export async function siteFileAtHand(options: CommonOptions, client: Client | undefined): Promise<string> {
  const isAsked = client && options.config === undefined;
  return isAsked ? (await client.call<GatewayStatus>(CONTROL, "status")).site_file : resolve(siteFileOf(options));
}

/** Its faulty parts are left out. */
export async function siteAtHand(options: CommonOptions, client: Client | undefined): Promise<Site | undefined> {
  return (await loadSite(await siteFileAtHand(options, client), findCode)).site;
}
