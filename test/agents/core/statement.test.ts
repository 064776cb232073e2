import t from "tap";
import { chartShapes } from "../../../agents/core/energy/bar-chart.ts";
import { coverageText, numberText } from "../../../agents/core/energy/figure-text.ts";
import { requestOf } from "../../../agents/core/energy/request.ts";
import { energyStatement } from "../../../agents/core/energy/statement.ts";
import { runAtOnce } from "../../../src/common/steps.ts";
import { History } from "../../../src/store/history.ts";
import { Spellings } from "../../../src/store/spellings.ts";
import { record } from "../../support/history.ts";
import { DAY, HOUR } from "../../support/meters.ts";

const NOVEMBER = 1000 * Date.parse("2026-11-01T00:00-05:00");
const MARKUP = `<script>alert("x")</script>&'`;

/** Each meter is `[path, metadata, reading at an hour of November]`. Gives the document, and the text of each page. */
async function statementOf(meters, params, name = "Main St") {
  using history = new History(":memory:");
  for (let hour = 0; hour <= 721; hour++)
    for (const [path, meta, readingAt] of meters)
      if (readingAt(hour) !== undefined)
        history.append(
          record(NOVEMBER + hour * HOUR, { E: readingAt(hour) }, path, { E: { units: "kWh", counter: {}, ...meta } }),
        );
  await history.commit();
  const parts = {
    site: { name, timezone: "America/Chicago", devices: new Map() },
    history,
    now: NOVEMBER + 40 * DAY,
    topics: async (matches) => history.topics().filter(matches),
    find: async (topics) => runAtOnce(new Spellings(history).find(topics)),
    run: async (steps) => runAtOnce(steps),
  };
  const html = await energyStatement(parts, requestOf(params, parts.site.timezone, parts.now));
  return {
    html,
    pages: html
      .split("<article>")
      .slice(1)
      .map((page) => page.replace(/(\s*<[^>]*>\s*)+/g, "|")),
  };
}

const steady = (rate) => (hour) => 1000 + rate * hour;

t.test("each tenant has a page with its own figures, and nothing of any other", async (t) => {
  const { pages } = await statementOf(
    [
      ["a/1", { tags: { tenant: "Acme" } }, steady(2)],
      ["a/2", { tags: { tenant: "Acme" } }, (hour) => steady(1)(hour) + (hour > 40 ? 1 : 0)],
      ["b/1", { tags: { tenant: "Bolt" } }, steady(5)],
    ],
    { month: "2026-11", by: ["tag:tenant"], demand: "1h" },
  );
  t.equal(pages.length, 2);
  const [acme, bolt] = pages;
  t.match(acme, "|Acme|November 2026|From 1 Nov 2026, 00:00 (UTC-05:00) up to 1 Dec 2026, 00:00 (UTC-06:00).");
  t.match(
    acme,
    "|Consumption|2,164 kWh|None of it is estimated|Peak demand|4 kW|60 min from 2 Nov 2026, 15:00|Coverage|100%|",
  );
  t.match(acme, "|a/1/E|1,442 kWh|0 kWh|100%|a/2/E|722 kWh|");
  t.match(acme, "|1 Nov|75.00|2 Nov|73.00|3 Nov|72.00|", "the first day has 25 hours");
  t.notMatch(acme, /Bolt|b\/1/);
  t.match(bolt, /b\/1\/E\|Bolt\|.*\|3,605 kWh\|/);
  t.notMatch(bolt, /Acme|a\/\d/);
});

t.test("every gap is told of, and a day with no readings has no number", async (t) => {
  const hasReading = (hour) => hour < 697 && (hour % 48 < 20 || hour % 48 > 23);
  const { html, pages } = await statementOf([["m/1", {}, (hour) => (hasReading(hour) ? steady(2)(hour) : undefined)]], {
    month: "2026-11",
  });
  t.equal(pages[0].match(/Gap from/g).length, 15);
  t.match(pages[0], "150 kWh of it is estimated");
  t.match(pages[0], /\|30 Nov\|unknown\|.*No readings after 2026-11-29 23:00/);
  t.match(html, /<rect class="estimated"[^>]*><title>3 Nov: 48 kWh, 10 kWh of it estimated, 79.1% measured</);
  const before = await statementOf([["m/1", {}, steady(1)]], { month: "2026-09" });
  t.match(before.pages[0], /Consumption\|unknown\|Peak demand\|unknown\|Coverage\|0%.*Nothing is known/);
  t.notMatch(before.html, /NaN|undefined|null|Infinity/);
});

t.test("names, tags and units stay text, and the document needs nothing beside it", async (t) => {
  const meters = [1, 2].map((number) => [`${MARKUP}${number}`, { units: MARKUP, tags: { tenant: MARKUP } }, steady(1)]);
  for (const by of ["meter", "tag:tenant"]) {
    const { html } = await statementOf(meters, { month: "2026-11", by: [by] }, MARKUP);
    t.match(html, "&#60;script&#62;alert(&#34;x&#34;)");
    t.notMatch(html, /<script|"x"|src=|href=|url\((?!#)/);
  }
});

t.test("bars are to scale and within their chart, at any size of value", async (t) => {
  for (const size of [1e-5, 0.3, 7, 4e12]) {
    const bars = [4, 1, 2].map((value) => ({ value: value * size, estimated: value === 2 ? size : 0, label: "x" }));
    const rects = chartShapes(bars, 300, 200).filter(({ attributes }) => /measured|estimated/.test(attributes.class));
    const heights = rects.map(({ attributes }) => Math.round((4 * attributes.height) / rects[0].attributes.height));
    t.same(heights, [4, 1, 1, 1]);
    t.ok(rects.every(({ attributes: { x, y, width, height } }) => x > 0 && x + width < 300 && y > 0 && height > 15));
  }
  t.same([0.9999, 0.58, 1].map(coverageText), ["99.9%", "58%", "100%"]);
  t.same([0.0004, 1234.567].map(numberText), ["0.0004", "1,234.57"]);
});
