// pyzmq stands in for the router of a VOLTTRON.
import t from "tap";
import { pairOf } from "../../src/common/curve.ts";
import { sendWhatIsTaken } from "../../src/destinations/destination.ts";
import { openVip } from "../../src/destinations/vip/connect.ts";
import { needs } from "../support/needs.ts";
import { eventually, freePort } from "../support/scratch.ts";
import { zmqPeer } from "../support/vip.ts";

t.test("a VOLTTRON gets no object in metadata, and long tags in several frames", needs("python3-zmq"), async (t) => {
  const [address, serves] = [`tcp://127.0.0.1:${await freePort()}`, pairOf()];
  const router = zmqPeer(t, { type: "ROUTER", address, serves });
  const tags = { tenant: "Acme", ...Object.fromEntries([1, 2, 3].map((n) => [`note${n}`, "x".repeat(200)])) };
  const meta = { units: "kWh", states: { 0: "off" }, counter: { rollover: 1000 }, tags };
  const readings = Array.from({ length: 1000 }, (_, n) => ({
    topic: `d/p${n}`,
    time: 1,
    value: n,
    meta: JSON.stringify(meta),
  }));
  const open = async () => {
    const destination = openVip({ url: `${address}?serverkey=${serves.public}` }, "shop", pairOf());
    t.teardown(() => destination.close());
    return await sendWhatIsTaken(readings, destination.send);
  };
  // The first tries may come before pyzmq listens.
  const sent = eventually("all is sent", open);
  const polls = [];
  while (polls.length < 2) {
    const [route, , , , id, subsystem, , , body] = await router.next();
    if (subsystem === "pubsub") polls.push(JSON.parse(body).message);
    router.sendFrames(route, "", "VIP1", "", id, subsystem, "", subsystem === "pubsub" ? "1" : "");
  }
  t.same(await sent, []);
  t.same(
    polls.map(([values]) => Object.keys(values).length),
    [500, 500],
  );
  t.strictSame(polls[0][1].p0, {
    units: "kWh",
    states: '{"0":"off"}',
    counter: '{"rollover":1000}',
    tags: JSON.stringify(tags),
  });
});
