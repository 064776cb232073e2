import t from "tap";
import { calendarPeriodsIn } from "../../../src/common/calendar-periods.ts";
import { INCOMPLETE } from "../../../src/store/consumption/curve.ts";
import { tidy } from "../../../src/store/consumption/index.ts";
import { DAY, drawMeter, HARMLESS_FAULTS, LOSSY_FAULTS, MINUTE, START } from "../../support/meters.ts";

const RUNS = Number(process.env.PLENUM_RUNS ?? 250);
const FIRST = Number(process.env.PLENUM_SEED ?? 1);

function forAll(t, kinds, spacing, whyWrong) {
  const wrong = [];
  for (let seed = FIRST; seed < FIRST + RUNS; seed++) {
    const drawn = drawMeter(seed, kinds, spacing);
    const why = whyWrong(drawn);
    if (why) wrong.push(`${why}: ${JSON.stringify(drawn.plan)}`);
  }
  t.same(wrong, []);
  t.end();
}

const apart = (_, margin) => margin;
const crowded = () => 1;
const ALL_FAULTS = [...HARMLESS_FAULTS, ...LOSSY_FAULTS];
const wholeOf = ({ times }) => ({ from: times[0], to: times.at(-1) });

t.test("after faults that lose nothing, the total is the true one to the last digit", (t) =>
  forAll(t, HARMLESS_FAULTS, apart, ({ meter, curve }) => {
    const [got, wanted] = [curve.usageIn(wholeOf(meter)).consumption, tidy(meter.truth.at(-1) - meter.truth[0])];
    return got === wanted ? undefined : `${got} for ${wanted}`;
  }),
);

for (const [name, spacing] of Object.entries({ apart, crowded })) {
  t.test(`with any faults, ${name}, a total is true or is marked, and is never too high`, (t) =>
    forAll(t, ALL_FAULTS, spacing, ({ meter, curve }) => {
      const whole = wholeOf(meter);
      const { consumption, measuredTime } = curve.usageIn(whole);
      const excess = consumption - (meter.truth.at(-1) - meter.truth[0]);
      const isMarked = measuredTime < whole.to - whole.from;
      const isNoted = curve.eventsIn(whole).length > 0;
      // A new meter that nobody recorded, and that starts within two polls of 0, passes for one that was reset.
      const resets = curve.eventsIn(whole).filter(({ kind }) => kind === "reset").length;
      if (excess > 3.5 * meter.count + resets * (2 * meter.step + 3 * meter.count)) return `${excess} too much`;
      if (excess < -3.5 * (meter.count + meter.step) && !isMarked) return `${-excess} too little, at full coverage`;
      return Math.abs(excess) > 3.5 * meter.count && !isNoted ? `${excess} off, with no note` : undefined;
    }),
  );

  t.test(`with any faults, ${name}, no peak is invented`, (t) =>
    forAll(t, ALL_FAULTS, spacing, ({ plan, meter, curve }) => {
      const polls = Math.max(1, (15 * MINUTE) / plan.interval);
      for (let poll = 0; poll + polls < meter.times.length; poll += polls) {
        const used = curve.measuredTotalAt(meter.times[poll + polls]) - curve.measuredTotalAt(meter.times[poll]);
        if (used > (polls + 2) * meter.step + 4 * meter.count) return `${used} in the window at poll ${poll}`;
      }
      return undefined;
    }),
  );
}

t.test("what is left out is no more than the time of the faults", (t) =>
  forAll(t, ["reset", "unrecorded swap", ...HARMLESS_FAULTS], apart, ({ plan, meter, curve }) => {
    const { times, totals, kinds } = curve.parts;
    const truthAt = (time) => meter.truth[(time - START) / plan.interval];
    const lossy = plan.faults.filter(({ kind }) => LOSSY_FAULTS.includes(kind)).length;
    let [error, leftOut] = [0, 0];
    for (let at = 1; at < times.length; at++) {
      const truth = truthAt(times[at]) - truthAt(times[at - 1]);
      if (kinds[at] === INCOMPLETE) leftOut += truth;
      else error += totals[at] - totals[at - 1] - truth;
    }
    if (Math.abs(error) > 3.5 * meter.count) return `${error} off where it is said to be known`;
    return leftOut > lossy * 10 * (meter.step + meter.count) ? `${leftOut} left out` : undefined;
  }),
);

t.test("days add up to the whole, with one of 25 hours among them", (t) =>
  forAll(t, ALL_FAULTS, crowded, ({ meter, curve }) => {
    const whole = wholeOf(meter);
    const days = [...calendarPeriodsIn(whole, "day", "America/New_York")];
    const sum = tidy(days.reduce((total, day) => total + curve.usageIn(day).consumption, 0));
    if (!days.some(({ from, to }) => to - from > DAY)) return "no long day";
    return sum === curve.usageIn(whole).consumption ? undefined : `days add up to ${sum}`;
  }),
);
