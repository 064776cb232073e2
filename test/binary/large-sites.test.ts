// The gateway is told that it has 512 MB.
import t from "tap";
import { installation } from "../support/binary.ts";
import { inlineSite, longestGap, modbusServer, registrySite, takePeak } from "../support/large-sites.ts";
import { eventually } from "../support/scratch.ts";

const MOST_MIB = 350;

async function runSmall(t, { site, files }) {
  const plenum = installation(t, site, files);
  plenum.env.PLENUM_MEMORY = "512MB";
  const gateway = await plenum.run();
  await eventually("each device has been polled", async () =>
    (await plenum.json("status")).devices.every(({ state }) => state === "ok"),
  );
  await plenum.output("rpc", "platform.historian", "flush");
  return { plenum, gateway };
}

t.test("a site file of 3.9 MB is reloaded within the memory, and polls go on meanwhile", async (t) => {
  const large = inlineSite(670, 100, await modbusServer(t));
  t.ok(large.site.length > 3.9e6);
  const { plenum, gateway } = await runSmall(t, large);
  t.notMatch(gateway.stderr, /does not fit/);
  plenum.writeSite(large.site.replace("units: kW", "units: W"));
  const from = new Date();
  t.same((await plenum.json("reload")).changes, ["device floor/d0 changed"]);
  const took = Date.now() - from;
  const gap = await longestGap(plenum, from.toISOString());
  t.ok(gap < took / 3, `no poll for ${gap} ms, in a reload of ${took} ms`);
  const peak = takePeak(gateway.pid);
  t.ok(peak < MOST_MIB, `${peak} MiB`);
});

t.test("five registries of 20,000 points are reloaded within the memory, unless all change at once", async (t) => {
  const port = await modbusServer(t);
  const { plenum, gateway } = await runSmall(t, registrySite(5, 20_000, port));
  for (const _ of [1, 2, 3]) t.strictSame(await plenum.json("reload"), { ok: true, problems: [], changes: [] });
  const { files } = registrySite(5, 20_000, port, { units: "W" });
  plenum.write({ "r0.csv": files["r0.csv"] });
  t.same((await plenum.json("reload")).changes, ["device plant/d0 changed"]);
  plenum.write(files);
  t.match(await plenum.plenum("reload"), {
    status: 1,
    stderr: /does not fit in memory beside the one that is running/,
  });
  const peak = takePeak(gateway.pid);
  t.ok(peak < MOST_MIB, `${peak} MiB`);
});
