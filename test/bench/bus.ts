// Deliveries from one agent to ten, through their inboxes and the scheduler, inside the compiled binary.
import { installation } from "../support/binary.ts";
import { bench, median, report, runAsService } from "./measure.ts";

/** Each message matches one subscription of each listener. The others are for other devices. */
const AGENT = `import { defineAgent, z } from "plenum";
export default defineAgent({
  name: "bus",
  config: z.object({ subscriptions: z.number() }),
  start({ config, bus, rpc }) {
    let heard = 0;
    const topicOf = (n) => "bench/campus/building/device" + n + "/all";
    for (let n = 0; n < config.subscriptions; n++) bus.subscribe(topicOf(n), () => void heard++);
    rpc.export("heard", () => heard);
    rpc.export("send", async (devices, count) => {
      const topics = Array.from({ length: devices }, (_, n) => topicOf(n));
      const start = performance.now();
      for (let n = 0; n < count; n++) {
        bus.publish(topics[n % devices], { n });
        if (n % 1000 === 999) await rpc.call("ear9", "heard");
      }
      let total = 0;
      for (let n = 0; n < 10; n++) total += await rpc.call("ear" + n, "heard");
      return [performance.now() - start, total];
    });
  },
});`;
const MESSAGES = 500_000;

for (const subscriptions of [10, 10_000]) {
  const ears = Array.from({ length: 10 }, (_, n) => [
    `ear${n}`,
    { use: "./bus.ts", subscriptions: subscriptions / 10 },
  ]);
  const agents = { ...Object.fromEntries(ears), mouth: { use: "./bus.ts", subscriptions: 0 } };
  const plenum = installation(bench, { agents }, { "bus.ts": AGENT });
  const gateway = await runAsService(plenum);
  const rates = [];
  for (let run = 1; run <= 5; run++) {
    const [ms, total] = await plenum.json("rpc", "mouth", "send", subscriptions / 10, MESSAGES);
    if (total !== run * 10 * MESSAGES) throw new Error(`Only ${total} were delivered.`);
    rates.push((10 * MESSAGES) / ms / 1000);
  }
  report(`The bus, with ${subscriptions} subscriptions`, { "million deliveries a second, median of 5": median(rates) });
  await gateway.stop();
}
await bench.end();
