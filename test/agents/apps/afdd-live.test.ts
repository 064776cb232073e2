import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { afddAgent } from "../../../agents/apps/afdd/index.ts";
import { testSite } from "../../../src/testing.ts";
import { scratch } from "../../support/scratch.ts";

const celsius = (value) => ({ value, units: "degC" });
const points = {
  OutsideAirTemp: celsius(15),
  ReturnAirTemp: celsius(25),
  MixedAirTemp: celsius(23),
  Damper: { value: 20 },
  CoolingValve: { value: 60, units: "percent" },
  FanStatus: { type: "string", value: "Running" },
};
const siteWithUnit = () =>
  testSite({
    timezone: "America/Chicago",
    now: "2026-06-21T17:00Z",
    devices: { "a/b/rtu": { interval: "1m", points } },
  });

t.test("a live unit's results are published, appended and alarmed, and its history gives the same", async (t) => {
  const site = await siteWithUnit();
  const agent = await site.start(afddAgent, {
    campus: "a",
    building: "b",
    unit: "rtu",
    tonnage: 10,
    alarm_after: "170m",
  });
  await site.advance("2h30m");
  t.same(agent.alarms(), []);
  await agent.restart();
  await site.advance("40m");
  t.match(agent.alarms(), [/a\/b\/rtu: Free cooling is not being used/]);
  const [first] = site.published("analysis/a/b/rtu/afdd");
  t.same(first.message[0], {
    OAE1: 20,
    OAE2: 33,
    OAE3: 43,
    OAE4: 56,
    OAE5: 66,
    OAE6: 70,
    Energy_Impact: 4.67,
    OAF: 0.2,
  });
  t.equal(first.headers.Date, "2026-06-21T18:00:00.000000+00:00");
  const lines = readFileSync(join(agent.dataFolder, "Results/AFDD_Results(2026-06-21).csv"), "utf8").split("\n");
  t.same(lines.slice(0, 2), [
    "Timestamp,OAE1,OAE2,OAE3,OAE4,OAE5,OAE6,Energy_Impact,OAF",
    "2026-06-21 13:00:00,20,33,43,56,66,70,4.67,0.2",
  ]);
  t.equal(lines.length, 6, "with one header, and the half hour before the restart");
  t.equal((await site.call("platform.historian", "query", "a/b/rtu/afdd/OAE2")).values.length, 4);

  const { results } = await agent.call("get_results", "2026-06-21T17:00Z", "2026-06-21T19:00Z");
  t.same(
    results.map((row) => Object.values(row).join()),
    lines.slice(1, 3),
  );
  const report = await agent.call("get_report", "2026-06-21T17:00Z", "2026-06-21T19:00Z");
  t.match(report.findings, [{ codes: [33], hours: 2, waste_kwh: 9.3, chart: /^<svg/ }]);

  site.simulate("a/b/rtu/Damper", 100);
  site.simulate("a/b/rtu/MixedAirTemp", 16);
  await site.advance("2h");
  t.same(agent.alarms(), [], "the repair clears it");
  site.setOnline("a/b/rtu", false);
  await site.advance("70m");
  t.match(agent.alarms(), [/Nothing comes from a\/b\/rtu/]);
});

t.test("a point that is not there is an alarm, and csv_input reads a file", async (t) => {
  const site = await siteWithUnit();
  const agent = await site.start(afddAgent, { device: "a/b/rtu", damper_point_name: "Dampr" });
  await site.advance("2m");
  t.match(agent.alarms(), [/no point "Dampr". Did you mean "Damper"/]);
  await agent.stop();
  const lost = await site.start(afddAgent, { device: "a/b/rtu9" });
  t.match(lost.alarms(), [/Did you mean "a\/b\/rtu"/]);
  await lost.stop();
  await t.rejects(site.start(afddAgent, { csv_input: 1 }), /needs "input_file"/);
  const folder = scratch(t, { "old.csv": "Time,OAT,RAT,MAT,Damper,Cooling,Fan\n2026-06-21 12:00,95,75,85,50,1,1\n" });
  const { dataFolder } = await site.start(afddAgent, { csv_input: 1, input_file: join(folder, "old.csv") });
  t.match(
    readFileSync(join(dataFolder, "Results/AFDD_Results(old).csv"), "utf8"),
    /\n2026-06-21 12:00:00,20,31,41,53,60,70,,0.5\n$/,
  );
});

const fahrenheit = (value) => ({ value, units: "degF" });
/** A healthy unit on a hot day, whose damper rests at 40%. */
const hotSite = (more) =>
  testSite({
    timezone: "UTC",
    now: "2026-06-01T00:00Z",
    devices: {
      rtu: {
        interval: "15m",
        points: {
          OAT: fahrenheit(90),
          RAT: fahrenheit(74),
          MAT: fahrenheit(78),
          Damper: { value: 40 },
          Cooling: { value: 1 },
          FanStatus: { value: 1 },
          ...more,
        },
      },
    },
  });
const lastCodes = (site) => site.published("analysis/rtu/afdd").at(-1).message[0];

t.test("a live unit says that it is learning, and keeps what it learnt through a restart", async (t) => {
  const site = await hotSite();
  const agent = await site.start(afddAgent, { device: "rtu" });
  const said = async () => (await agent.call("get_report", "now -1h")).assumptions.join("\n");
  await site.advance("6h");
  t.same([agent.alarms(), lastCodes(site).OAE3], [[], 40]);
  t.match(await said(), /minimum is 40%.*learnt[\s\S]*still learning the damper's minimum/);
  await site.advance("2d");
  t.notMatch(await said(), /still learning the damper/);
  site.simulate("rtu/Damper", 50);
  await agent.restart();
  await site.advance("22h");
  t.match(agent.alarms(), [/The damper is open when it is warm outdoors[^.]*\.[^.]*\.$/]);
  t.match(await said(), /minimum is 40%.* of 4 days/, "with no day counted twice");
});

t.test("a new agent learns from the history, and prefers the point that proves the better", async (t) => {
  const site = await hotSite({
    Damper: { value: 4, units: "V" },
    FanStatus: { value: 0 },
    FanSpeed: { value: 0, units: "percent" },
  });
  for (let day = 0; day < 4; day++) {
    site.simulate("rtu/FanSpeed", 0);
    await site.advance("8h");
    site.simulate("rtu/FanSpeed", 70);
    await site.advance("16h");
  }
  const agent = await site.start(afddAgent, { device: "rtu" });
  const { notices, assumptions } = await agent.call("get_results");
  t.match(notices, [
    /"FanSpeed" is used, since "FanStatus" never changes/,
    /still learning the changeover, and the hours of Sat/,
  ]);
  t.match(assumptions.join(), /minimum is 40%.* on 4 of 4 days.*Monday to Friday, from 7:00 to 1:00/);
  await site.advance("70m");
  t.match(lastCodes(site), { OAE3: 40, OAE4: 50 });
});

t.test("old result files are removed, and a day's file keeps its columns", async (t) => {
  const site = await hotSite({ DAT: fahrenheit(55) });
  const agent = await site.start(afddAgent, { device: "rtu", keep_results: "2d" });
  const folder = join(agent.dataFolder, "Results");
  const header = "Timestamp,OAE1,OAE2,OAE3,OAE4,OAE5,OAE6,Energy_Impact,OAF";
  mkdirSync(folder, { recursive: true });
  for (const name of ["AFDD_Results(2026-06-01).csv", "Aggregate_Data(2020-01-01).csv", "AFDD_Results(old).csv"])
    writeFileSync(join(folder, name), `${header}\n`);
  const widths = (date) =>
    new Set(
      readFileSync(join(folder, `AFDD_Results(${date}).csv`), "utf8")
        .trim()
        .split("\n")
        .map((line) => line.split(",").length),
    );
  await site.advance("30h");
  await agent.restart();
  t.same([widths("2026-06-01"), widths("2026-06-02")], [new Set([9]), new Set([10])]);
  await site.advance("2d");
  await agent.stop();
  const dates = ["2026-06-02", "2026-06-03", "2026-06-04"];
  t.same(readdirSync(folder).sort(), [
    ...[...dates, "old"].map((date) => `AFDD_Results(${date}).csv`),
    ...dates.map((date) => `Aggregate_Data(${date}).csv`),
  ]);
});
