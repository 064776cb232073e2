// It prints the rates that agents/apps/afdd/README.md has.
import t from "tap";
import { FAULTS } from "../../../agents/apps/afdd/faults.ts";
import { UNIT_FAULTS } from "../../../src/sim/economizer-unit.ts";
import { hoursOf, SIGNS, simulatedResults, withCodes } from "../../support/economizer.ts";

const percent = (part, whole) => (100 * hoursOf(part)) / hoursOf(whole);

t.test("over a simulated year, a healthy unit has false alarms in under 1% of its running hours", async (t) => {
  const year = simulatedResults(undefined);
  const running = year.filter(({ fan }) => fan);
  const rate = percent(
    withCodes(
      year,
      FAULTS.flatMap(({ codes }) => codes),
    ),
    running,
  );
  t.ok(rate < 1, `${rate.toFixed(2)}% of ${Math.round(hoursOf(running))} hours`);
  for (const [fault, { codes }] of Object.entries(SIGNS))
    t.comment(`${fault}: ${percent(withCodes(year, codes), running).toFixed(2)}%`);
  for (const code of [20, 30, 40, 42, 50, 60, 66, 70])
    t.ok(hoursOf(withCodes(year, [code])) > 10, `code ${code} has its turn`);
});

for (const fault of UNIT_FAULTS)
  t.test(`${fault} is found in 95% of the hours in which its diagnostic applies`, async (t) => {
    const applicable = simulatedResults(fault).filter(({ truth }) => SIGNS[fault].applies(truth));
    const rate = percent(withCodes(applicable, SIGNS[fault].codes), applicable);
    t.ok(hoursOf(applicable) > 100);
    t.ok(rate >= 95, `${rate.toFixed(1)}% of ${Math.round(hoursOf(applicable))} hours`);
  });

t.test(
  "with no settings at all, a fault that comes for one week in four is found, and the other weeks pass",
  async (t) => {
    for (const fault of UNIT_FAULTS) {
      const faultOn = (day) => (Math.floor(day / 7) % 4 === 1 ? fault : undefined);
      const results = simulatedResults(faultOn, { keys: {}, firstDay: 130, days: 56 });
      // Learnt hours have one to spare on each side.
      const isSpare = ({ hour }) => fault === "out-of-hours" && (hour === 5 || hour === 22);
      const applicable = results.filter(
        (result) => result.truth.fault && SIGNS[fault].applies(result.truth) && !isSpare(result),
      );
      const healthy = results.filter(({ truth, fan }) => !truth.fault && fan);
      const found = percent(withCodes(applicable, SIGNS[fault].codes), applicable);
      const wrong = percent(
        withCodes(
          healthy,
          FAULTS.flatMap(({ codes }) => codes),
        ),
        healthy,
      );
      t.ok(
        found >= 95 && wrong < 1,
        `${fault}: ${found.toFixed(1)}% of ${Math.round(hoursOf(applicable))} hours, and ${wrong.toFixed(2)}% false`,
      );
    }
  },
);
