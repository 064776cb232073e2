import fc from "fast-check";
import t from "tap";
import { Bus } from "../../src/kernel/bus.ts";
import { INBOX_CAPACITY } from "../../src/kernel/scheduler.ts";
import { testKernel } from "../support/kernel.ts";

t.test("a subscription gets exactly the topics that start with its prefix, until it ends", async (t) => {
  const text = (minLength) => fc.string({ unit: fc.constantFrom("a", "b", "/"), minLength, maxLength: 4 });
  const property = fc.property(fc.array(fc.tuple(text(0), fc.boolean())), text(1), (subscriptions, topic) => {
    const bus = new Bus();
    const heard = [];
    const publish = () => bus.publish({ topic, headers: {}, message: null, sender: "x" });
    // The bus remembers whom a topic matched, and must forget that at each change.
    publish();
    const cancels = subscriptions.map(([prefix], index) => bus.subscribe(prefix, () => heard.push(index)));
    if (publish() !== subscriptions.filter(([prefix]) => topic.startsWith(prefix)).length) return false;
    heard.length = 0;
    for (const [index, [, isEnded]] of subscriptions.entries()) if (isEnded) cancels[index]();
    const count = publish();
    const expected = subscriptions.flatMap(([prefix, isEnded], index) =>
      !isEnded && topic.startsWith(prefix) ? [index] : [],
    );
    return count === expected.length && heard.sort((a, b) => a - b).join() === expected.join();
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});

t.test("a message passes by reference, frozen, with a sender that the kernel sets", async (t) => {
  const { start, clock } = testKernel();
  const heard = [];
  start("reader", ({ bus }) => bus.subscribe("x", (envelope) => heard.push(envelope)));
  const message = [{ nested: { value: 1 } }];
  start("writer").bus.publish("x/y", message, { sender: "someone else" });
  t.equal(heard.length, 0, "not inside the publisher's call");
  await clock.advance();
  t.equal(heard[0].message, message);
  t.equal(heard[0].sender, "writer");
  t.throws(() => {
    heard[0].message[0].nested.value = 2;
  }, TypeError);
});

t.test("an empty or overlong topic is refused", async (t) => {
  const { bus } = testKernel().start("a");
  t.throws(() => bus.publish(""), { code: "BadTopic" });
  t.throws(() => bus.publish("x".repeat(1025)), { code: "BadTopic" });
});

t.test("a full inbox drops, counts and raises an alarm, and a lossless one slows the publisher instead", async (t) => {
  const { start, clock, statusOf } = testKernel();
  const heard = { ordinary: [], lossless: [] };
  for (const name of ["ordinary", "lossless"]) {
    start(name, ({ bus }) => bus.subscribe("n", ({ message }) => heard[name].push(message)), {
      lossless: name === "lossless",
    });
  }
  const { bus } = start("writer");
  const sent = Array.from({ length: INBOX_CAPACITY + 7 }, (_, n) => n);
  for (const n of sent) bus.publish("n", n);
  await clock.advance();
  t.equal(heard.lossless.join(), sent.join());
  t.equal(heard.ordinary.length, INBOX_CAPACITY);
  t.match(statusOf("ordinary"), { dropped: 7, health: "BAD", alarms: [{ text: /lost 7 messages/ }] });
  t.equal(statusOf("lossless").health, "GOOD");
});
