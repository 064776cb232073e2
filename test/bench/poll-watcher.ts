// An agent that tells how late the polls of a device with an interval of 50 ms have been.

/** From when a poll was due until its reading is on the bus. A poll that was left out counts from when that one was due. */
export const WATCHER = `import { defineAgent } from "plenum";
export default defineAgent({
  name: "watcher",
  start({ bus, rpc }) {
    let [due, latest] = [undefined, 0];
    bus.subscribe("devices/", ({ headers }) => {
      const slot = Date.parse(headers.SynchronizedTimeStamp);
      latest = Math.max(latest, Date.parse(headers.TimeStamp) - Math.min(slot, due ?? slot));
      due = slot + 50;
    });
    rpc.export("take", () => [latest, (latest = 0)][0]);
  },
});`;
