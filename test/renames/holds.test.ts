import t from "tap";
import { MINUTE } from "../../src/common/duration.ts";
import { COMMAND_IDENTITY as ME } from "../../src/common/topics.ts";
import { modbus, POINTS, plant } from "../support/actuator.ts";

const listed = async ({ call }) =>
  (await call(ME, "holds", true)).map(({ topic, state, value }) => `${topic} ${state} ${value}`).sort();
const { SetPoint, ...OTHERS } = POINTS;
const BOTH_RENAMED = {
  b: modbus(1, { renamed_from: "a", points: { ...OTHERS, Cool: { ...SetPoint, renamed_from: "SetPoint" } } }),
};

for (const how of ["a reload", "a restart"])
  t.test(`a hold and a kept value follow a rename at ${how}, and the hold ends on time`, async (t) => {
    const site = await plant({ devices: { a: modbus(1) } });
    await site.call(ME, "keep", "a/Damper", 50);
    await site.call(ME, "hold", "a/SetPoint", 80, "10m");
    await site.clock.advance(MINUTE);
    await (how === "a reload"
      ? site.reload({ devices: BOTH_RENAMED })
      : site.restart({ site: { devices: BOTH_RENAMED } }));
    t.same(await listed(site), ["b/Cool held 80", "b/Damper kept 50"]);
    await site.restart();
    await site.clock.advance(8.9 * MINUTE);
    t.equal(site.register(1), 800);
    t.equal(site.writes().length, 2, "nothing was written for the rename");
    await site.clock.advance(0.2 * MINUTE);
    t.equal(site.register(1), 720);
    t.same((await site.call(ME, "release", "a/Damper")).released, ["b/Damper"], "the old name still releases");
    t.same([await listed(site), site.register(1, 1)], [[], 20]);
  });

t.test("when two names are exchanged, each hold stays with its equipment", async (t) => {
  const site = await plant({ devices: { a: modbus(1), b: modbus(2) } });
  site.line.unit(2).setWords("holding", 0, [600]);
  await site.call(ME, "hold", "a/SetPoint", 80, "2m");
  await site.call(ME, "hold", "b/SetPoint", 50, "4m");
  await site.clock.advance(1000);
  const devices = { a: modbus(2, { renamed_from: "b" }), b: modbus(1, { renamed_from: "a" }) };
  for (const _ of [1, 2]) await site.reload({ devices });
  t.same(await listed(site), ["a/SetPoint held 50", "b/SetPoint held 80"]);
  await site.clock.advance(2 * MINUTE);
  t.same([site.register(1), site.register(2)], [720, 500]);
  await site.clock.advance(2 * MINUTE);
  t.same([site.register(1), site.register(2)], [720, 600]);
});

t.test("an exchange at any moment of a write or a check gives no equipment the other's value", async (t) => {
  for (let delay = 0; delay < 32; delay += 4) {
    const site = await plant({ devices: { a: modbus(1), b: modbus(2) } });
    site.line.unit(2).setWords("holding", 0, [600]);
    await site.call(ME, "hold", "b/SetPoint", 50, "20s");
    site
      .agent(ME)
      .rpc.call("platform.actuator", "hold", "a/SetPoint", 80, "20s")
      .catch(() => undefined);
    await site.clock.advance(delay);
    await site.reload({ devices: { a: modbus(2, { renamed_from: "b" }), b: modbus(1, { renamed_from: "a" }) } });
    t.ok([720, 800].includes(site.register(1)) && [600, 500].includes(site.register(2)));
    await site.clock.advance(25_000);
    t.same([site.register(1), site.register(2), await listed(site)], [720, 600, []]);
  }
});

t.test("a hold ends if the new name is at another address", async (t) => {
  const site = await plant({ devices: { a: modbus(1) } });
  await site.call(ME, "hold", "a/SetPoint", 80, "10m");
  await site.reload({ devices: { b: modbus(2, { renamed_from: "a" }) } });
  t.same([await listed(site), site.register(1), site.register(2)], [[], 720, 720]);
});

const AB = { a: modbus(1), b: modbus(2) };
const EXCHANGED = { a: modbus(2, { renamed_from: "b" }), b: modbus(1, { renamed_from: "a" }) };

for (const how of ["a reload", "a restart"])
  for (const [edit, devices] of [
    ["an exchange", EXCHANGED],
    ["a rename", { x: modbus(1, { renamed_from: "a" }), b: AB.b }],
  ])
    t.test(`holds and kept values go back when ${edit} is rolled back at ${how}`, async (t) => {
      const site = await plant({ devices: AB });
      await site.call(ME, "keep", "a/Damper", 8);
      await site.call(ME, "keep", "b/Damper", 9);
      await site.call(ME, "hold", "a/SetPoint", 80, "10m");
      await site.clock.advance(MINUTE);
      await site.reload({ devices });
      await site.clock.advance(1000);
      await (how === "a reload" ? site.reload({ devices: AB }) : site.restart({ site: { devices: AB } }));
      t.same(await listed(site), ["a/Damper kept 8", "a/SetPoint held 80", "b/Damper kept 9"]);
      await site.call(ME, "release", "b/Damper");
      t.same([site.register(1), site.register(1, 1), site.register(2, 1)], [800, 8, 20]);
    });

t.test("kept values under a hold that an exchange ends follow once it is released", async (t) => {
  const site = await plant({ devices: AB });
  await site.call(ME, "keep", "a/SetPoint", 58);
  await site.call(ME, "keep", "b/SetPoint", 59);
  await site.call(ME, "hold", "a/SetPoint", 70, "10m");
  await site.reload({ devices: { a: modbus(2), b: modbus(1) } });
  await site.clock.advance(1000);
  t.same(await listed(site), ["a/SetPoint kept 59", "b/SetPoint kept 58"]);
});

t.test("a kept value is not released by a name that stands for other equipment", async (t) => {
  const site = await plant({ devices: AB });
  await site.call(ME, "keep", "a/Damper", 8);
  await site.call(ME, "keep", "b/Damper", 9);
  await site.reload({ devices: { b: modbus(1, { renamed_from: "a" }) } });
  t.match((await site.call(ME, "release", "b/Damper")).failed, { "b/Damper": /nothing was written/ });
  t.same([site.register(1, 1), site.register(2, 1)], [8, 9]);
  await site.reload({ devices: { b: modbus(1), c: modbus(2) } });
  t.same(await listed(site), ["b/Damper kept 8", "c/Damper kept 9"]);
});

t.test(
  "with no rename, a kept value is released where it was written, though the device's address has changed",
  async (t) => {
    const site = await plant({ devices: { a: modbus(1) } });
    await site.call(ME, "keep", "a/Damper", 8);
    await site.reload({ devices: { a: modbus(2) } });
    t.same((await site.call(ME, "release", "a/Damper")).failed, {});
    t.equal(site.register(1, 1), 20);
  },
);
