import { readFileSync } from "node:fs";
import t from "tap";
import { parse } from "yaml";
import { faultsIn, installation, valuesOf } from "../support/binary.ts";
import { eventually } from "../support/scratch.ts";

const manual = readFileSync(`${import.meta.dir}/../../docs/computed.md`, "utf8");

t.test("the manual's points are points everywhere, and a kill takes no total back", async (t) => {
  const site = parse(/```yaml\n(.*?)```/s.exec(manual)[1]);
  for (const device of Object.values(site.devices)) if (device.driver === "fake") device.interval = "200ms";
  const plenum = installation(t, site);
  const gateway = await plenum.run();
  const status = await plenum.device("store/calc", ({ values }) => values.Energy.value > 0);
  t.match(valuesOf(status), { DeltaT: 17.2, Cooling: true, Total: 3.7 });
  t.match(status, { failed_polls: 0, values: { Energy: { units: "kWh" } } });
  t.equal(await plenum.output("get", "store/calc/DeltaT"), "17.2\n");
  t.match(await plenum.plenum("set", "store/calc/Total", "1", "--for", "1m"), {
    status: 1,
    stderr: "store/calc/Total is not writable. It is computed from other points.",
  });
  await plenum.output("rpc", "platform.historian", "flush");
  t.match(await plenum.exported("--topic", "store/calc/Total"), [{ value: "3.7" }]);
  t.same(faultsIn((await plenum.json("status")).agents), []);

  const before = await plenum.json("get", "store/calc/Energy");
  await gateway.stop("SIGKILL");
  await plenum.run();
  const after = await plenum.json("get", "store/calc/Energy");
  t.ok(after >= before, `${before} became ${after}`);
  await eventually("it goes on", async () => (await plenum.json("get", "store/calc/Energy")) > after);
});
