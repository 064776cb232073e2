// Memory and pauses while large sites are loaded and reloaded. Arguments keep only the sites whose names hold them.
// The gateway is told that it has PLENUM_MEMORY, or else 512 MB.
import { installation } from "../support/binary.ts";
import { inlineSite, longestGap, modbusServer, registrySite, takePeak } from "../support/large-sites.ts";
import { bench, millisecondsOf, report, runAsService } from "./measure.ts";

const port = await modbusServer(bench);

const SITES = {
  "one device": (units) => inlineSite(1, 10, port, units),
  "a site file of 3.9 MB, with 670 devices of 100 points": (units) => inlineSite(670, 100, port, units),
  "five registries of 20,000 points": (units) => registrySite(5, 20_000, port, { units }),
  "1,000 devices that share 100 points": (units) => registrySite(1000, 100, port, { registries: 1, units }),
  "3,000 devices that share 100 points": (units) => registrySite(3000, 100, port, { registries: 1, units }),
  "5,000 devices that share 2 points": (units) => registrySite(5000, 2, port, { registries: 1, units }),
  "24 registries of 20,000 points": (units) => registrySite(24, 20_000, port, { units }),
};

async function measure(name, siteWith) {
  const { site, files } = siteWith("kW");
  const plenum = installation(bench, site, files);
  plenum.env.PLENUM_MEMORY = process.env.PLENUM_MEMORY ?? "512MB";
  const { memory } = await plenum.json("check");
  const figures = { "MiB that check estimates": memory ? Math.round(memory.needed_bytes / 2 ** 20) : "none" };
  if (memory && memory.needed_bytes > memory.allowed_bytes)
    return report(name, { ...figures, "it does not fit": plenum.env.PLENUM_MEMORY });
  const gateway = await runAsService(plenum);
  // The first polls, and the commit that follows them.
  await Bun.sleep(8000);
  figures["MiB at most, from the start to the first commit"] = takePeak(gateway.pid);

  async function reload(what, changed) {
    plenum.write(changed);
    const from = new Date().toISOString();
    let status;
    const time = await millisecondsOf(async () => {
      ({ status } = await plenum.plenum("reload"));
    });
    await Bun.sleep(6000);
    const peak = takePeak(gateway.pid);
    const gap = await longestGap(plenum, from);
    figures[what] =
      `${status === 0 ? "" : "refused, "}${peak} MiB, ${(time / 1000).toFixed(1)} s, polls of 100 ms at most ${gap} ms apart`;
  }
  const other = siteWith("W");
  const [first] = Object.entries(other.files);
  await reload("a reload with no change", {});
  await reload(
    "with one point or registry changed",
    first ? Object.fromEntries([first]) : { "site.yaml": site.replace("units: kW", "units: W") },
  );
  await reload("with every point changed", { "site.yaml": other.site, ...other.files });
  await gateway.stop();
  report(name, figures);
}

const words = process.argv.slice(2);
for (const [name, siteWith] of Object.entries(SITES))
  if (words.length === 0 || words.some((word) => name.includes(word))) await measure(name, siteWith);
await bench.end();
