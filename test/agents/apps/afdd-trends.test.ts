import t from "tap";
import { settingsSchema } from "../../../agents/apps/afdd/config.ts";
import { matchInputs } from "../../../agents/apps/afdd/input-names.ts";
import { readTrend } from "../../../agents/apps/afdd/trend-file.ts";

const read = (text, keys = {}, zone = undefined) => readTrend(text, settingsSchema.parse(keys), zone);
const NOON = Date.UTC(2026, 5, 21, 12);
const SAMPLE = { time: NOON, oat: 59, rat: 77, mat: 68, damper: 50, cooling: true, heating: undefined, fan: true };
const trendAt = (...stamps) =>
  `Time,OAT,RAT,MAT,Damper,Cooling,Fan\n${stamps.map((stamp) => `"${stamp}",59,77,68,50,1,1\n`).join("")}`;

t.test("the exports of different systems give the same sample", async (t) => {
  for (const text of [
    trendAt("2026-06-21 12:00"),
    "TIME,U1OUTSIDEAIRTEMP,U1RETURNAIRTEMP,U1MIXEDAIRTEMP,U1DAMPERPOS,U1COOLCALL1,U1SUPPLYFANSTATUS\n2026-06-21 12:00,59,77,68,0.5,1,1\nTotal,590,770,680,5,10,10\n",
    "Site 4\n\nDate;Time;AHU-1 OA-T (°C);AHU-1 RA-T (°C);AHU-1 MA-T (°C);OAD-O;CLG-O;SF-S\n21.06.2026;12:00:00;15,0;25,0;20,0;0,5;0,4;On\n",
    "Timestamp\tOutdoor Air Temp\tReturn Temp\tMixed Temp\tReturn Damper\tOA Damper\tOA Damper Min\tCooling Valve\tSupply Fan Speed\n21-Jun-26 12:00:00 PM PDT\t15\t25\t20\t80\t50\t10\t35 %\t40\n",
    "ts,oa_temp,ra_temp,ma_temp,econ_damper_pos,Comp1Status,Exhaust Fan Status,Fan Status\n1782043200,59 °F,77 °F,68 °F {ok},50 %,Running,Off,active\n",
  ])
    t.same(read(text).samples, [SAMPLE], text.split("\n").at(-2));
});

t.test("dates are read in any spelling, and an order that the file does not show is asked for", async (t) => {
  for (const stamp of [
    "6/21/2026 12:00",
    "21/6/26 12:00",
    "Jun 21, 2026 12:00 PM",
    "2026/06/21 12:00:00",
    "Sunday, 21 June 2026 12:00",
    "2026-06-21T14:00:00+02:00",
    "46194.5",
    "1782043200000",
    "12:00 21.06.2026",
  ])
    t.equal(read(trendAt(stamp)).samples[0].time, NOON, stamp);
  t.equal(read(trendAt("2026-06-21T14:00:00+02:00")).zone, "+02:00");
  t.equal(read(trendAt("2026-06-21 07:00"), {}, "America/Chicago").samples[0].time, NOON);
  t.throws(() => read(trendAt("6/7/2026 12:00")), /month or the day first\? Say with --date-order/);
  t.equal(read(trendAt("6/7/2026 12:00"), { date_order: "dmy" }).samples[0].time, Date.UTC(2026, 6, 6, 12));
  t.equal(read(trendAt("6/7/2026 12:00", "13/7/2026 12:00")).samples[0].time, Date.UTC(2026, 6, 6, 12));
  t.throws(() => read(trendAt("13/7/2026 12:00", "7/14/2026 12:00")), /one order/);
});

t.test("blanks and unreadable cells are counted, and never become numbers", async (t) => {
  const rows = trendAt(...[4, 3, 2, 1, 0].map((minute) => `2026-06-21 12:0${minute}`), "Total").split("\n");
  rows[2] = rows[2].replace("59", "");
  rows[3] = rows[3].replace("77", "fault");
  rows[4] = rows[4].replace("68", "-999");
  const { samples, assumptions } = read(rows.join("\n"));
  t.same(
    samples.map(({ time, mat }) => [(time - NOON) / 60_000, mat]),
    [
      [0, 68],
      [1, undefined],
      [4, 68],
    ],
  );
  t.match(
    assumptions.join("\n"),
    /"RAT" has 1 cell.*"fault" on line 4[\s\S]*"Total" on line 7[\s\S]*2 rows with a blank/,
  );
  const sparse = read("Time,OAT,Fan\n2026-06-21 12:00,,On\n2026-06-21 12:01,60,\n2026-06-21 12:02,,Off\n");
  t.same(
    sparse.samples.map(({ oat, fan }) => [oat, fan]),
    [
      [undefined, true],
      [60, true],
      [undefined, false],
    ],
  );
});

t.test("a column can be named, and discharge air stands in for mixed air", async (t) => {
  const names = ["T1", "SupplyAirTemp", "SupplyAirTempSetPoint", "Fan"];
  const match = (keys) => matchInputs(names, settingsSchema.parse(keys), "column");
  t.match(match({ oat_point_name: "t1" }), { names: { oat: "T1", mat: "SupplyAirTemp" }, lacksMixedAir: true });
  t.match(match({ matemp_missing: 1, mat_point_name: "T1" }), { names: { mat: "T1" }, lacksMixedAir: true });
  t.throws(() => match({ fan_status_point_name: "Fann" }), /no column "Fann". Did you mean "Fan"/);
  t.throws(() => read("Time,OAT,X\n2026-06-21 12:00,1,1\n"), /--fan/);
  t.throws(() => read(""), /the file is empty/);
  const { samples } = read("Time,OA Damper (V),RTU1/ClgStg1,Fan\n2026-06-21 12:00,8,1,1\n2026-06-21 12:01,2,1,2\n");
  t.same(
    samples.map(({ damper, cooling, fan }) => [damper, cooling, fan]),
    [
      [80, false, false],
      [20, false, true],
    ],
  );
});

t.test("the short names of building systems are known, and those of other things are not taken", async (t) => {
  const inputsOf = (name) => Object.keys(matchInputs([name], settingsSchema.parse({}), "column").names).join();
  for (const [input, names] of Object.entries({
    oat: "RTU_11_OA_T(°F)|OSA Temp|OutAirTmp|T_oa|AHU1.OAT|OA-TEMP",
    rat: "RA-T|RtnAirTemp|RET_AIR_TMP|Return Air (°F)|Return$20Air$20Temp|TRt",
    mat: "MA_T|MixAirTmp|DischAirTemp|DA1-T|SAT",
    damper: "RTU_11_MAD_O(%)|DPR-O|OA_DMPR|OADPR|OAD Pos|Econ Output|MixedAirDamper",
    cooling: "CLG-O|CLG1-C|CHWC_VLV|CHWV|Cmp1Sts|DX1 Cmd|CC Valve|Cooling Capacity Status",
    heating: "HTG-O|Prht Vlv Cmd (%)|PH-O|HWC_VLV|HWV|HTG1-C",
    fan: "RTU_11_SF_O(%)|SF-S|SF_SPD|SAF Sts|SFanCmd|Blower Status|SF1-C",
    occupied: "OCC-C|EFF-OCC|Occupancy Mode Indicator|Occupied",
    "": "RA_EA Damper Cmd|Return Air Fan Status|RF-S|EF5-C|RTU_11_DA1_P|RA_H|MINPOS-SP|Compressor 2 Status|CHW Return Temp|Fan Run Hours|Occ Cool Setpoint|Bypass Damper",
  }))
    for (const name of names.split("|")) t.equal(inputsOf(name), input, name);
});

t.test("in a file of several units, one unit's columns are never mixed with another's", async (t) => {
  const names = ["AHU2 OAT", "AHU2 RAT", "AHU2 MAT", "AHU2 CLG-O", "AHU2 SF-S", "AHU3 MAT", "AHU3 OAD", "AHU3 SF-S"];
  const match = (keys) => matchInputs(names, settingsSchema.parse(keys), "column");
  t.same(Object.values(match({}).names), ["AHU2 OAT", "AHU2 RAT", "AHU2 MAT", "AHU2 CLG-O", "AHU2 SF-S"]);
  t.match(match({}).remarks[0], /Only AHU 2 is judged, and not AHU 3/);
  t.same(Object.values(match({ fan_status_point_name: "AHU3 SF-S" }).names), [
    "AHU2 OAT",
    "AHU3 MAT",
    "AHU3 OAD",
    "AHU3 SF-S",
  ]);
});

t.test("of two columns that disagree the better is used, and the user is told", async (t) => {
  // The fan runs in the second half of each ten rows. Still air is hotter than any mix could be.
  const runs = (row) => row % 10 >= 5;
  const usual = {
    OAT: (row) => 50 + (row % 7),
    RAT: () => 72,
    MAT: (row) => (runs(row) ? 66 : 85),
    "SF-S": (row) => Number(runs(row)),
  };
  function trendWith(more, keys) {
    const columns = Object.entries({ ...usual, ...more });
    const rows = Array.from({ length: 100 }, (_, row) => [NOON + row * 60_000, ...columns.map(([, at]) => at(row))]);
    return read([["Time", ...columns.map(([name]) => name)], ...rows].join("\n"), keys);
  }
  const speed = { "SF-O": (row) => (runs(row) ? 60 : 0) };
  for (const [more, notice, keys] of [
    [{ ...speed, "SF-S": () => 1 }, /"SF-S" and "SF-O" disagree 50% .* "SF-O" is used, since "SF-S" never changes/],
    [
      { ...speed, "SF-S": (row) => ({ 0: "Off", 5: "On" })[row] ?? "" },
      /"SF-O" is used, since "SF-S" fits the temperatures worse/,
    ],
    [
      { ...speed, "SF-S": (row) => (row < 50 && { 0: "Off", 5: "On" }[row % 10]) || (row === 50 ? "Off" : "") },
      /"SF-O" is used, since "SF-S" is blank in most rows/,
    ],
    [{ RAT: () => 100, "Return Air": usual.RAT }, /"Return Air" is used, since "RAT" fits the temperatures worse/],
    [{ OAT: () => 70, "Outdoor Temp": usual.OAT }, /"Outdoor Temp" is used, since "OAT" never changes/],
  ]) {
    const { samples, notices } = trendWith(more, keys);
    t.match(notices, [notice]);
    t.same(samples, trendWith({}).samples);
  }
  const named = trendWith({ ...speed, "SF-S": () => 1 }, { fan_status_point_name: "SF-S" });
  t.match(named.notices, [/"SF-S" is used, as fan_status_point_name says, though it never changes/]);
  t.ok(named.samples.every(({ fan }) => fan));
  t.same(
    trendWith({ "SF-O": (row) => (runs(row) ? 60 : 20) }).notices,
    [],
    "a stopped fan's speed signal may rest above 0",
  );
  t.same(trendWith({ FanSpeed1: () => 75 }).notices, [], "a stage's speed is a setting");
  const other = trendWith({ "SF-S": () => 1, "AHU2 SF-O": speed["SF-O"] });
  t.same([other.notices, other.samples[0].fan], [[], true], "another unit's column never stands in");
});
