import t from "tap";
import { DAY, HOUR, MINUTE } from "../../src/common/duration.ts";
import { runOnCalendar } from "../../src/kernel/calendar.ts";
import { ManualClock } from "../../src/kernel/manual-clock.ts";

function calendar(pattern, start) {
  const [clock, runs] = [new ManualClock(Date.parse(start)), []];
  runOnCalendar(
    clock,
    pattern,
    () => "America/Chicago",
    (time) => runs.push(new Date(time).toISOString().slice(5, 16)),
  );
  return { clock, runs };
}

t.test("a time that summer time repeats or leaves out runs once that day", async (t) => {
  const [autumn, spring] = [calendar("30 1 * * *", "2026-10-31T12:00Z"), calendar("30 2 * * *", "2026-03-07T12:00Z")];
  for (const { clock } of [autumn, spring]) await clock.advance(2 * DAY);
  t.same(
    [autumn.runs, spring.runs],
    [
      ["11-01T06:30", "11-02T07:30"],
      ["03-08T08:00", "03-09T07:30"],
    ],
  );
});

t.test("a clock that is set neither repeats a run nor catches up", async (t) => {
  const { clock, runs } = calendar("0 * * * *", "2026-01-01T00:30Z");
  await clock.advance(HOUR);
  clock.step(-HOUR);
  await clock.advance(HOUR);
  clock.step(5 * HOUR);
  await clock.advance(31 * MINUTE);
  clock.step(-400 * DAY);
  await clock.advance(HOUR);
  t.same(runs, ["01-01T01:00", "01-01T07:00", "11-27T08:00"]);
  t.throws(() => calendar("61 * * * *", "2026-01-01"), /no cron pattern/);
});
