// Goes back and forth between two gateways, and counts its visits.
import { defineAgent, duration, z } from "plenum";

export default defineAgent({
  name: "ping-pong",
  config: z.object({
    /** What each gateway calls the other, under `remotes`. */
    remote: z.string().default("other"),
    stay: duration(0, 3_600_000).default(5000),
    visits: z.number().default(10),
  }),
  start({ config, site, state, clock, log, rpc, move }) {
    const visits = state.get<string[]>("visits") ?? [];
    // A restart is no new visit.
    if (visits.at(-1) !== site.name) state.save("visits", [...visits, site.name]);
    rpc.export("visits", () => state.get("visits"));

    function leaveSoon(): void {
      clock.after(config.stay, () =>
        move(config.remote).catch((error: Error) => {
          log.warn(`It could not move: ${error.message}`);
          leaveSoon();
        }),
      );
    }
    if ((state.get<string[]>("visits") ?? []).length < config.visits) leaveSoon();
  },
});
