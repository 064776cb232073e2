import { readFileSync } from "node:fs";
import fc from "fast-check";
import t from "tap";
import { analogPoints, analogValues, internetwork, OWN } from "../../support/bacnet.ts";

/** It makes the decoders of bacstack and its forks loop for ever. */
const LOOPING_REPLY = Buffer.from("810a0023010030010e0c008000011e29174e0e44422800000f4f294d5e9101911f5f1f", "hex");
const RECORDED = readFileSync(`${import.meta.dir}/recorded-frames.tsv`, "utf8")
  .match(/(?<=\t)81[\da-f]+$/gm)
  .map((hex) => Buffer.from(hex, "hex"));
const COUNT = 6;
const RIGHT = analogValues(2, COUNT);

/** The length in the first header is kept right, or nothing would get past it. */
function resized(bytes) {
  const copy = Buffer.from(bytes);
  if (copy.length >= 4) copy.writeUInt16BE(copy.length, 2);
  return copy;
}

const anyHarm = fc.oneof(
  fc.nat().map((at) => (bytes) => resized(bytes.subarray(0, at % bytes.length))),
  fc.tuple(fc.nat(), fc.nat(255)).map(
    ([at, byte]) =>
      (bytes) =>
        Buffer.from(bytes).fill(byte, at % bytes.length, (at % bytes.length) + 1),
  ),
  fc.tuple(fc.nat(), fc.nat(7)).map(
    ([at, bit]) =>
      (bytes) =>
        bytes.map((byte, index) => (index === at % bytes.length ? byte ^ (1 << bit) : byte)),
  ),
  fc.tuple(fc.nat(), fc.nat(30), fc.uint8Array({ maxLength: 8 })).map(
    ([at, cut, junk]) =>
      (bytes) =>
        resized(Buffer.concat([bytes.subarray(0, at % bytes.length), junk, bytes.subarray((at % bytes.length) + cut)])),
  ),
  fc.tuple(fc.constantFrom(0, 4, 6, 9), fc.uint8Array({ maxLength: 60 })).map(
    ([kept, junk]) =>
      (bytes) =>
        resized(Buffer.concat([bytes.subarray(0, kept), junk])),
  ),
  fc.constantFrom(LOOPING_REPLY, ...RECORDED).map((other) => (bytes) => Buffer.from(other).fill(bytes[7], 7, 8)),
);

/** UDP's checksum is all that guards a value's own bytes, so damage there gives a changed value. It must not be another point's. */
const isNoOthers = ({ values }) =>
  Object.entries(values).every(([name, value]) => value === RIGHT[name] || !Object.values(RIGHT).includes(value));

for (const useReadMultiple of [true, false]) {
  t.test(
    `damaged replies never throw, stall or give one point another's value (multiple: ${useReadMultiple})`,
    async (t) => {
      const property = fc.asyncProperty(
        fc.array(anyHarm, { minLength: 1, maxLength: 12, size: "max" }),
        async (harms) => {
          const { controller, device, settle, net, clock } = internetwork();
          controller("10.0.0.2", 2, COUNT);
          const subject = device("10.0.0.2", analogPoints(COUNT, { cov: true }), {
            useReadMultiple,
            timeout: 20,
            deviceId: 2,
          });
          let count = 0;
          net.tamper = ({ to, bytes }) => (to === OWN && count < harms.length ? [[harms[count++](bytes)]] : undefined);
          while (count < harms.length) if (!isNoOthers(await settle(subject.read()))) return false;
          await clock.advance(60_000);
          await settle(subject.read());
          const last = await settle(subject.read());
          return (
            subject.changes.every(isNoOthers) && Object.entries(last.values).join() === Object.entries(RIGHT).join()
          );
        },
      );
      await t.resolves(fc.assert(property, { seed: 1, numRuns: 700 }));
    },
  );
}

t.test("the looping reply, as the answer to the very request that it fits, is read to its end", async (t) => {
  const { device, settle, net } = internetwork();
  net.listen("10.0.0.2:47808", () => {
    const { apdu } = net.requests().at(-1);
    const reply =
      apdu.service === 14
        ? Buffer.from(LOOPING_REPLY).fill(apdu.id, 7, 8)
        : Buffer.of(0x81, 10, 0, 9, 1, 0, 0x60, apdu.id, 9);
    net.send(reply, "10.0.0.2:47808", OWN);
  });
  const points = {
    Dates: { object: "analogValue:1", property: "dateList" },
    Name: { object: "analogValue:1", property: "objectName" },
  };
  const poll = await settle(device("10.0.0.2", points).read());
  t.same(poll.values, { Dates: [42] });
  t.match(poll.errors.get("Name"), /unknown object/);
});

t.test("no datagram that comes unasked throws, or leaves anything behind", async (t) => {
  const { controller, own, net, clock } = internetwork();
  const { station } = controller("10.0.0.2", 2, 3);
  await own().layer.open();
  await clock.advance(10);
  const property = fc.property(
    fc.constantFrom(LOOPING_REPLY, ...RECORDED),
    fc.array(anyHarm, { maxLength: 3 }),
    (frame, harms) => {
      const bytes = harms.reduce((harmed, harm) => (harmed.length > 0 ? Buffer.from(harm(harmed)) : harmed), frame);
      for (const to of [OWN, "10.0.0.2:47808"]) net.inject(bytes, "10.9.9.9:47808", to);
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 20_000 }));
  t.ok(station.layer.malformedCount > 1000);
  await clock.advance(60_000);
  t.equal(clock.pendingTimers, 0);
});
