import t from "tap";
import { settingsSchema } from "../../../agents/apps/afdd/config.ts";
import { diagnose } from "../../../agents/apps/afdd/diagnostics.ts";
import { learn } from "../../../agents/apps/afdd/learning/limits.ts";
import { Aggregator, periodsOf } from "../../../agents/apps/afdd/periods.ts";

const base = { stamp: 0, start: 0, end: 1, weekday: 1, hour: 12, fan: true, cooling: true, heating: false, rat: 75 };
const judged = (readings, keys = {}) =>
  diagnose({ ...base, ...readings }, learn([], settingsSchema.parse({ tonnage: 10, ...keys })).values);

// Worked out by hand from the guide's table. With 10 tons at an EER of 10, a degree costs 0.324 kW.
const CASES = [
  ["economizing well", { oat: 60, mat: 61, damper: 100 }, {}, "20 30 43 56 66 70", 0],
  ["told to open, and stuck", { oat: 60, mat: 72, damper: 100 }, {}, "20 32 43 56 66 70", 3.888],
  ["not told to open", { oat: 60, mat: 72, damper: 70 }, {}, "20 33 43 56 66 70", 3.888],
  ["an unlikely fraction", { oat: 60, mat: 76, damper: 100 }, {}, "20 38 43 56 68 70", 0],
  ["too narrow to judge", { oat: 70.5, mat: 71, damper: 100 }, {}, "20 36 43 56 62 70", 0],
  ["warm, at the minimum", { oat: 95, mat: 78, damper: 15 }, {}, "20 31 40 50 60 70", 0],
  ["warm, and stuck open", { oat: 95, mat: 93, damper: 15 }, { mat_high: 100 }, "20 31 40 51 60 70", 5.184],
  ["warm, and told to open", { oat: 95, mat: 85, damper: 50 }, {}, "20 31 41 53 60 70", 2.592],
  ["warm, with an unlikely fraction", { oat: 95, mat: 74, damper: 15 }, {}, "20 31 40 58 68 70", 0],
  ["warm, and narrow", { oat: 79.5, mat: 76, damper: 15 }, {}, "20 31 40 52 62 70", 0],
  ["little fresh air", { oat: 95, mat: 76, damper: 15 }, {}, "20 31 40 50 61 70", 0],
  ["a damper below its minimum", { oat: 95, mat: 76, damper: 4 }, {}, "20 31 40 50 63 70", 0],
  ["in the deadband", { oat: 76, mat: 75, damper: 15 }, {}, "20 37 42 57 67 70", 0],
  ["mixed air above both", { oat: 60, mat: 81, damper: 100, cooling: false }, {}, "21 31 43 56 68 70", 0],
  ["mixed air below both", { oat: 85, mat: 69, damper: 15 }, {}, "21 31 40 58 68 70", 0],
  ["mixed air out of range", { oat: 40, mat: 45, damper: 100 }, {}, "23 30 43 56 66 70", 0],
  ["return air out of range", { oat: 60, rat: 95, mat: 62, damper: 100 }, {}, "24 30 43 56 66 70", 0],
  ["outdoor air out of range", { oat: 25, mat: 67, damper: 15, cooling: false }, {}, "25 31 43 56 60 70", 0],
  ["stuck open in the cold", { oat: 45, mat: 52, damper: 15, cooling: false }, {}, "20 31 43 51 60 70", 0],
  ["throttled to keep the mix from freezing", { oat: 35, mat: 55, damper: 50 }, {}, "20 31 43 56 66 70", 0],
  ["short of air by less than a sensor's error", { oat: 65, mat: 68.5, damper: 100 }, {}, "20 36 43 56 66 70", 0],
  [
    "and by a threshold that is given",
    { oat: 65, mat: 68.5, damper: 100 },
    { oae2_oaf_threshold: 0.25 },
    "20 32 43 56 66 70",
    1.134,
  ],
  ["shut in an empty building", { oat: 95, mat: 76, damper: 0, occupied: false }, {}, "20 31 40 50 62 70", 0],
  ["shut as the fan starts", { oat: 95, mat: 76, damper: 4, isUnsettled: true }, {}, "20 31 40 50 62 70", 0],
  ["above a high limit", { oat: 65, mat: 66, damper: 100 }, { economizer_type: 1 }, "20 31 41 53 60 70", 0],
  [
    "discharge air while cooling",
    { oat: 60, mat: 52, damper: 100 },
    { matemp_missing: 1 },
    "22 36 43 56 62 70",
    undefined,
  ],
  [
    "discharge air while idle",
    { oat: 95, mat: 78, damper: 15, cooling: false },
    { matemp_missing: 1 },
    "20 31 40 50 60 70",
    undefined,
  ],
  ["no damper", { oat: 60, mat: 61 }, {}, "20 37 47 57 67 70", 0],
  ["no fan's status", { oat: 60, mat: 61, damper: 100, fan: undefined }, {}, "27 37 47 57 67 77", 0],
  ["off", { oat: 60, mat: 61, damper: 0, fan: false, cooling: false }, {}, "29 39 49 59 69 70", 0],
];

t.test("each state of a unit gets the guide's codes, and its energy impact", async (t) => {
  for (const [name, readings, keys, codes, impact] of CASES) {
    const result = judged(readings, keys);
    t.same([result.codes.join(" "), result.impact?.toFixed(3)], [codes, impact?.toFixed(3)], name);
  }
});

t.test("the schedule is that of the day itself, includes its last hour, and may cross midnight", async (t) => {
  const keys = { Monday: [6, 18], Sunday: [0, 0], Friday: [22, 2] };
  const codeAt = ([weekday, hour]) => judged({ weekday, hour }, keys).codes[5];
  t.same(
    [
      [1, 5],
      [1, 6],
      [1, 18],
      [1, 19],
      [7, 0],
      [7, 12],
      [5, 23],
      [5, 2],
      [5, 3],
    ].map(codeAt),
    [71, 70, 70, 71, 71, 71, 70, 70, 71],
  );
});

t.test("a period ends with the local hour, a change of status or a gap", async (t) => {
  const at = (minute, more) => ({
    time: Date.UTC(2026, 0, 5, 3, minute),
    oat: minute,
    fan: true,
    damper: 0.15 * 100,
    ...more,
  });
  const samples = [at(28), at(29), at(30), at(31, { oat: undefined }), at(32, { fan: false }), at(40, { fan: false })];
  const periods = periodsOf(samples, new Aggregator({ aggregate_data: true }, "Asia/Kolkata", 60_000));
  t.same(
    periods.map(({ stamp, start, end, hour, oat, damper }) => [
      new Date(stamp).getUTCMinutes(),
      (end - start) / 60_000,
      hour,
      oat,
      damper,
    ]),
    [
      [30, 2, 8, 28.5, 15],
      [31, 2, 9, 30, 15],
      [32, 1, 9, 32, 15],
      [40, 1, 9, 40, 15],
    ],
  );
  t.equal(periodsOf(samples, new Aggregator({ aggregate_data: false }, "UTC", 60_000)).length, 6);
});

t.test("the coils are judged by the air's change across them, once they have settled", async (t) => {
  const idle = { oat: 60, mat: 70, damper: 15, cooling: false, steadySince: -3_600_000, heatedAt: -3 * 3_600_000 };
  const limits = learn([], settingsSchema.parse({})).values;
  for (const [name, readings, code] of [
    ["idle", { dat: 72 }, 80],
    ["warmed with the heating off", { dat: 78 }, 81],
    ["soon after the heating stopped", { dat: 78, steadySince: -600_000 }, 82],
    ["warmed by a valve that is barely open", { dat: 78, heatingLevel: 4 }, 86],
    ["warmed by a heat pump", { dat: 95, cooling: true }, 86],
    ["warmed in spite of a cooling valve", { dat: 78, cooling: true, coolingLevel: 50 }, 81],
    ["warmed, with no word of the heating", { dat: 78, heating: undefined }, 87],
    ["cooled with the cooling off", { dat: 64 }, 83],
    ["wide open, and above the set point", { dat: 57, datSetPoint: 55, cooling: true, coolingLevel: 100 }, 84],
    ["wide open, and at it", { dat: 55, datSetPoint: 55, cooling: true, coolingLevel: 100 }, 86],
    ["wide open, to no effect", { dat: 69, cooling: true, coolingLevel: 100 }, 84],
    ["heating, to no effect", { dat: 72, heating: true, heatingLevel: 100 }, 85],
    ["hot in still air", { fan: false, mat: 95, dat: 72, heatingLevel: 0 }, 81],
    ["still hot from the last heating", { fan: false, mat: 95, dat: 72, heatingLevel: 0, heatedAt: -3_600_000 }, 89],
    ["no discharge air", {}, 87],
  ])
    t.equal(diagnose({ ...base, ...idle, ...readings }, limits, true).codes[6], code, name);
});

t.test(
  "a brief period beside the fan's start or stop is unsettled, unless the damper is seen to be still",
  async (t) => {
    const states = [0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 2, 0];
    function unsettledWith(damperAt) {
      const samples = states.map((state, at) => ({
        time: at * 60_000,
        fan: state > 0,
        cooling: state > 1,
        damper: damperAt(at),
      }));
      return periodsOf(samples, new Aggregator({ aggregate_data: true }, "UTC", 60_000)).map(
        ({ isUnsettled }) => isUnsettled,
      );
    }
    t.same(
      unsettledWith((at) => 10 * at),
      [false, true, false, false, true, false],
    );
    t.same(
      unsettledWith(() => 0),
      [false, false, false, false, true, false],
    );
  },
);
