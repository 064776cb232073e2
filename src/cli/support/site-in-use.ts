import { resolve } from "node:path";
import { findCode } from "../../gateway/agent-catalog.ts";
import { Client } from "../../gateway/control-client.ts";
import { loadSite } from "../../site/load-site.ts";
import type { Site } from "../../site/site.ts";
import { type CommonOptions, homeToAsk, siteFileOf } from "./command.ts";
import { controlOf } from "./services.ts";

export const connectIfRunning = (options: CommonOptions): Promise<Client | undefined> =>
  Client.ifRunning(homeToAsk(options));

/**
 * The absolute path of the site file that the gateway runs, or if none is running, of the one that the options name.
 */
export async function siteFileInUse(options: CommonOptions, client: Client | undefined): Promise<string> {
  const isAsked = client && options.config === undefined;
  return isAsked ? (await controlOf(client).status()).site_file : resolve(siteFileOf(options));
}

/** Its faulty parts are left out. */
export async function siteInUse(options: CommonOptions, client: Client | undefined): Promise<Site | undefined> {
  return (await loadSite(await siteFileInUse(options, client), findCode)).site;
}
