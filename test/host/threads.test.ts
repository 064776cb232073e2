import t from "tap";
import { writersInThreads } from "../../src/store/writer-client.ts";
import { scratch } from "../support/scratch.ts";

t.test("a writer's call is timed from when its thread has started, whether it is awaited or waited for", async (t) => {
  for (const isBlocking of [false, true]) {
    const seen = [];
    const timeCall = (method) => {
      seen.push(`${method} begins`);
      return () => seen.push(`${method} ends`);
    };
    const writer = writersInThreads(timeCall)("state", `${scratch(t)}/state.db`);
    const done = new Promise((resolve) => writer.send("close", [], resolve));
    t.same(seen, []);
    if (isBlocking) t.ok(writer.wait());
    t.same([(await done).error, seen], [undefined, ["close begins", "close ends"]]);
    writer.end();
  }
});
