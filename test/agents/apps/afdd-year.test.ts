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
