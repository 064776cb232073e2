import fc from "fast-check";
import t from "tap";
import { holdsBits, TABLES, widthOf } from "../../../src/drivers/modbus/point.ts";
import { planReads, spansOf } from "../../../src/drivers/modbus/read-plan.ts";
import { ENDPOINTS, field, point } from "../../support/field.ts";

const anyPoints = fc
  .array(
    fc.record({
      table: fc.constantFrom(...TABLES),
      address: fc.nat(300),
      type: fc.constantFrom("uint16", "float32", "int64"),
    }),
    { minLength: 1, maxLength: 80, size: "max" },
  )
  .map((points) =>
    points.map((keys, index) => [`p${index}`, point(holdsBits(keys.table) ? { ...keys, type: "bool" } : keys)]),
  );
const anyLimits = fc.record({ maxRead: fc.integer({ min: 4, max: 125 }), maxGap: fc.nat(20) });

t.test("any plan covers each point once and whole, within the device's limits", async (t) => {
  const property = fc.property(anyPoints, anyLimits, (points, limits) => {
    const blocks = planReads(spansOf(points), limits);
    const isCovered = ([name, { table, address, ...layout }]) => {
      const homes = blocks.filter((block) => block.spans.some((span) => span.names.includes(name)));
      const [home] = homes;
      return (
        homes.length === 1 &&
        home.table === table &&
        home.address <= address &&
        address + widthOf(layout) <= home.address + home.count
      );
    };
    const isWithinLimits = ({ table, address, count, spans }) => {
      const each = holdsBits(table) ? 16 : 1;
      const use = Array.from({ length: count }, (_, index) =>
        spans.some((span) => span.address <= address + index && address + index < span.address + span.count)
          ? "#"
          : ".",
      ).join("");
      return (
        count <= limits.maxRead * each && !use.includes(".".repeat(limits.maxGap * each + 1)) && !/^\.|\.$/.test(use)
      );
    };
    return points.every(isCovered) && blocks.every(isWithinLimits);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});

t.test("reads are merged as far as the limits allow", async (t) => {
  const plan = (addresses, limits) =>
    planReads(spansOf(addresses.map((address) => [address, point({ address, type: "float32" })])), limits).map(
      ({ address, count }) => [address, count],
    );
  const run = Array.from({ length: 100 }, (_, index) => 2 * index);
  t.same(plan(run, { maxRead: 125, maxGap: 0 }), [
    [0, 124],
    [124, 76],
  ]);
  t.same(plan([0, 12, 25], { maxRead: 125, maxGap: 10 }), [
    [0, 14],
    [25, 2],
  ]);
});

t.test(
  "whatever holes a device's map has, each real point is read from the first poll, and the plan settles",
  async (t) => {
    const anyMap = fc.array(fc.constantFrom("point", "point", "unused", "hole", "missing point"), {
      minLength: 1,
      maxLength: 60,
      size: "max",
    });
    const property = fc.asyncProperty(anyMap, async (map) => {
      const { unit, device, settle, wire } = field(ENDPOINTS.TCP);
      unit();
      for (const [address, kind] of map.entries())
        if (kind === "point" || kind === "unused") unit().setWords("holding", address, [100 + address]);
      const addresses = (test) => [...map.keys()].filter((address) => test(map[address]));
      const subject = device(
        Object.fromEntries(addresses((kind) => kind.endsWith("point")).map((address) => [`p${address}`, { address }])),
      );
      const expected = addresses((kind) => kind === "point")
        .map((address) => `p${address},${100 + address}`)
        .join();
      for (let polls = 0; polls < 6; polls++) {
        wire.requests.length = 0;
        if (Object.entries((await settle(subject.read())).values).join() !== expected) return false;
      }
      return wire.requests.length === subject.counters().requests_a_poll;
    });
    await t.resolves(fc.assert(property, { seed: 1, numRuns: 100 }));
  },
);
