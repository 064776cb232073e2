import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import t from "tap";
import { energyBetween } from "../../src/sim/tenant-load.ts";
import { TENANT_METERS } from "../../src/sim/tenants.ts";
import { installation } from "../support/binary.ts";
import { addUser, onEachScreen } from "../support/browser.ts";
import { eventually } from "../support/scratch.ts";

process.env.TZ = "America/Chicago";
const plenum = installation(t);
plenum.env.TZ = process.env.TZ;
const demo = plenum.spawn(["demo"], { stopSignal: "SIGINT" });
const [url] = await demo.says(/http:\/\/[\d.:]+/);
const [, month] = await demo.says(/report energy --month (\S+)/);

function trueUse(tenant, from, to) {
  const meters = TENANT_METERS.filter((meter) => meter.tenant === tenant);
  return meters.reduce((sum, { load }) => sum + energyBetween(load, Date.parse(from), Date.parse(to)), 0);
}

t.test("the demo's report has each tenant's true use, and its live meters go on from its past", async (t) => {
  const bills = await plenum.json("report", "energy", "--month", month, "--by", "tag:tenant");
  t.same(
    bills.map(({ topic }) => topic),
    ["tenant=Bakery", "tenant=Dentist", "tenant=Gym"],
  );
  // The gym's reset loses six minutes of its night.
  for (const { topic, from, to, consumption } of bills)
    t.ok(Math.abs(consumption - trueUse(topic.slice(7), from, to)) < 0.5, `${topic} has used ${consumption}`);
  t.match(
    bills.map(({ notes }) => notes.join()),
    [/Rollover.*absurd/, /Zeros.*Step back.*Meter swap/, /Gap.*Reset/],
  );
  await plenum.device("building/totals");
  const lately = await plenum.json("report", "energy", "--topic", "tenants/a1/*", "--from", "-3h");
  const { values } = await plenum.json("query", "tenants/a1/ImportEnergy", "--newest-first", "--count", 1);
  t.ok(Date.now() - Date.parse(values[0][0]) < 60_000, "the newest reading is a live one");
  t.ok(Math.abs(lately[0].consumption - trueUse("Bakery", lately[0].from, values[0][0])) < 0.3);
  t.notMatch(lately[0].notes.join(), /jump|absurd|back|newest/i);
});

t.test("export has calendar steps, with the consumption that the report has", async (t) => {
  const wide = ["--wide", "--topic", "tenants/b*/ImportEnergy", "--from", `${month}-01`];
  const days = await plenum.json("report", "energy", "--month", month, "--by", "day", "--topic", "tenants/b1/*");
  const rows = await plenum.exported(...wide, "--to", days.at(-1).to, "--step", "day", "--aggregate", "consumption");
  t.same(
    rows.map((row) => [row.timestamp, row.end, Number(row["tenants/b1/ImportEnergy"])]),
    days.map(({ from, to, consumption }) => [from, to, consumption]),
  );
  t.has(rows[14], { "tenants/b1/ImportEnergy marks": "swap", "tenants/b1/ImportEnergy coverage": "1" });
  const [{ timestamp, ...firsts }] = await plenum.exported(...wide, "--step", "month", "--aggregate", "first");
  const [atMidnight] = await plenum.exported("--wide", ...wide.slice(1, 3), "--from", days[0].from, "--to", days[0].to);
  t.equal(timestamp, days[0].from);
  t.equal(firsts["tenants/b2/ImportEnergy"], atMidnight["tenants/b2/ImportEnergy"]);
  t.match(await plenum.plenum("export", ...wide, "--step", "1d"), {
    stdout: /^timestamp,tenants\S+\n\S+-01T00:00:00.000Z,/,
    stderr: /^Warning: --step 1d starts at midnight in UTC.*--step day.*stamped with the step's start/,
  });
});

t.test("--html writes the statement", async (t) => {
  await plenum.output("report", "energy", "--month", month, "--by", "tag:tenant", "--html", "bills.html");
  const names = readFileSync(join(plenum.folder, "bills.html"), "utf8").match(/(?<=<h1>)\w+/g);
  t.same(names, ["Bakery", "Dentist", "Gym"]);
  await addUser(plenum, "writer", "writer");
});

onEachScreen("the Energy page draws a month, gives its CSV and statement, and records a swap", async (t, visit) => {
  const user = await visit(url, "writer");
  const { page } = user;
  const get = (path) => page.request.get(new URL(path, url).href);
  await user.go("Energy");
  await user.sees(/tenants\/a1\/ImportEnergy.*This period is not over/s);
  await page.getByLabel("Month").selectOption(month);
  await page.getByLabel("Add up by").selectOption("tenant");
  await user.sees(/tenant=Bakery\s+[\d,.]+ kWh.*100%.*Rollover.*tenant=Gym.*kWh estimated.*9\d(\.\d)?%.*Reset/s);
  await user.picture("energy");

  await page.getByRole("link", { name: "tenant=Gym" }).click();
  const drawn = (chart, name) =>
    page
      .getByRole("img", { name: chart })
      .locator(`rect.${name}`)
      .evaluateAll((bars) => bars.map((bar) => bar.getBoundingClientRect().height));
  await eventually("the chart is drawn", async () => (await drawn("Consumption", "measured")).length > 0);
  const csv = await get(await page.getByRole("link", { name: "CSV" }).getAttribute("href"));
  const days = parse(await csv.text(), { columns: true });
  const [measured, estimated] = [await drawn("Consumption", "measured"), await drawn("Consumption", "estimated")];
  const pixels = measured[0] / days[0].consumption;
  const isToScale = (heights, values) =>
    heights.length === values.length && heights.every((height, at) => Math.abs(height - pixels * values[at]) < 2.5);
  t.ok(
    measured[0] > 50 &&
      isToScale(
        measured,
        days.map((day) => day.consumption - day.estimated),
      ),
  );
  t.ok(estimated.length >= 2 && isToScale(estimated, days.map((day) => Number(day.estimated)).filter(Boolean)));
  const peak = Math.max(...days.map((day) => day.peak_demand));
  t.equal(await page.locator(".callout").textContent(), `${Number(peak.toFixed(2))} kW`);
  await user.picture("energy-days");

  const [statement] = await Promise.all([
    page.waitForEvent("popup"),
    page.getByRole("link", { name: "Statement" }).click(),
  ]);
  t.same(await statement.getByRole("heading", { level: 1 }).textContent(), "Gym");
  const fill = await statement
    .locator("rect.measured")
    .first()
    .evaluate((bar) => getComputedStyle(bar).fill);
  t.equal(fill, "rgb(11, 127, 136)", "its policy allows its styles");
  await statement.close();

  // The gym's reset is recorded as a swap, from the reading before it to 0.
  const [, before] = await user.sees(/Reset from ([\d.]+) to/);
  await user.press("Record a swap");
  await user.dialog.getByLabel("Counter").selectOption("tenants/b2/ImportEnergy");
  await user.fill({ "Last reading": "12,5", "First reading": "0" });
  await user.press("Record");
  await user.sees(/must be a number/, user.dialog);
  await user.fill({ "Last reading": before });
  await user.picture("energy-swap");
  await user.press("Record");
  await user.sees(/Recorded a swap.*is counted between them/, user.dialog);
  await user.press("Close");
  await user.sees(/Meter swap from.*by user:writer/s);
  await user.press("Remove", user.card("Meter swaps").getByRole("listitem").filter({ hasText: "b2" }));
  await user.press("Remove", user.dialog);
  await user.sees(/Reset from/);
  await user.press("By month");
  await user.sees(/tenant=Gym, up to.*unknown/s);
  await user.picture("energy-months");
});
