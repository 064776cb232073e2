import { driverAgent } from "../../agents/core/driver/index.ts";
import { historianAgent } from "../../agents/core/historian/index.ts";
import { Watched } from "../../src/common/watched.ts";
import { startDrivers } from "../../src/gateway/start-drivers.ts";
import { History } from "../../src/store/history.ts";
import { testKernel } from "./kernel.ts";
import { load } from "./sites.ts";

export async function siteOf(keys) {
  const { ok, site, lines } = await load({ timezone: "America/Chicago", ...keys });
  if (!ok) throw new Error(lines.join("\n"));
  return site;
}

/** The real driver and historian on a manual clock, with the history in memory. */
export async function builtIns(keys = {}) {
  const parts = testKernel();
  const site = new Watched(await siteOf(keys));
  const history = new History(":memory:");
  parts.supervisor.start({
    identity: "platform.historian",
    definition: historianAgent(site, history, false),
    config: {},
    lossless: true,
  });
  parts.supervisor.start({
    identity: "platform.driver",
    definition: driverAgent(site, startDrivers(parts.clock)),
    config: {},
  });
  const heard = [];
  const user = parts.start("user", ({ bus }) => bus.subscribe("devices/", (envelope) => heard.push(envelope)));
  return {
    ...parts,
    history,
    heard,
    user,
    call: (...args) => parts.settle(user.rpc.call(...args)),
    reload: async (changed) => site.set(await siteOf(changed)),
  };
}
