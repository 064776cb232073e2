// The codes that mean a fault, in an owner's words.

import { SETTING_NAMES } from "./learning/lesson.ts";

export interface Fault {
  title: string;
  codes: readonly number[];
  /** The codes with which its diagnostics report that they ran and found no fault. */
  clearedBy: readonly number[];
  meaning: string;
  checks: readonly string[];
  /** The learnt setting that it is judged by. */
  restsOn?: string;
  /** True for a fault of OAE7, which not every unit has. */
  isOfCoils?: true;
}

const outOfRange = (air: string, key: string, code: number): Fault => ({
  title: `The ${air}-air temperature is outside its likely range`,
  codes: [code],
  clearedBy: [20],
  meaning:
    "The sensor may have failed. The unit's controls act on what it says, and the other findings rest on it too.",
  checks: [
    "Compare the sensor with a hand thermometer, and check its wiring.",
    `If the air really was that cold or warm, this is no fault: have the limits widened (${key}_low, ${key}_high).`,
  ],
});

/** A period's waste goes to the first of these that it has and that wastes energy. */
export const FAULTS: readonly (Fault & { wastes?: true })[] = [
  {
    title: "The temperature sensors disagree",
    codes: [21],
    clearedBy: [20],
    meaning:
      "Mixed air is a blend of outdoor and return air, so its temperature must lie between theirs. It did not, so one of the three sensors is wrong.",
    checks: [
      "Compare each of the three sensors with a hand thermometer.",
      "See that the outdoor sensor is out of the sun, and the mixed-air sensor clear of the coil.",
    ],
  },
  outOfRange("mixed", "mat", 23),
  outOfRange("return", "rat", 24),
  outOfRange("outdoor", "oat", 25),
  {
    title: "Free cooling is not being used",
    codes: [33],
    restsOn: SETTING_NAMES.changeover,
    clearedBy: [30, 32],
    wastes: true,
    meaning:
      "The unit paid for cooling while the air outdoors was cool enough to help, and its damper was not told to open fully.",
    checks: [
      "See that the economizer is switched on in the controller.",
      "Check its changeover temperature, and any lockout.",
    ],
  },
  {
    title: "The damper is told to open, but little outdoor air comes in",
    codes: [32],
    clearedBy: [30],
    wastes: true,
    meaning:
      "The unit asked for free cooling, and the mixed air stayed nearly as warm as the return air. The damper may be stuck.",
    checks: [
      "Watch the damper while it is told to open: its motor, linkage and blades.",
      "Clean the intake's screen, and see that the return damper closes.",
    ],
  },
  {
    title: "The damper is open when it is warm outdoors",
    codes: [41, 53],
    restsOn: SETTING_NAMES.damper,
    clearedBy: [40],
    wastes: true,
    meaning: "The damper was told to open beyond its ventilation minimum, so the unit had extra warm air to cool.",
    checks: [
      "Check the economizer's changeover setting, and look for a manual override.",
      "If a CO₂ sensor opens it on purpose, or its minimum is higher than this report assumes, this is no fault.",
    ],
  },
  {
    title: "Too much outdoor air comes in",
    codes: [51],
    restsOn: SETTING_NAMES.share,
    clearedBy: [50],
    wastes: true,
    meaning:
      "The damper was told to be at its minimum, yet much of the mixed air came from outdoors. It may be stuck open, or leak.",
    checks: [
      "Watch the damper while it is told to close: its motor, linkage and blades.",
      "Look at its seals, and for open access panels.",
    ],
  },
  {
    title: "Too little fresh air comes in",
    codes: [61],
    restsOn: SETTING_NAMES.share,
    clearedBy: [60],
    meaning: "Less outdoor air reached the rooms than ventilation needs. That costs no energy, but the air gets stale.",
    checks: ["See that the damper opens to its minimum position, and is not stuck shut.", "Clean the intake's screen."],
  },
  {
    title: "The damper is set below its ventilation minimum",
    codes: [63],
    restsOn: SETTING_NAMES.damper,
    clearedBy: [60, 61, 66],
    meaning: "The fan ran with the damper told to be nearly shut, so the rooms got little fresh air.",
    checks: [
      "Check the minimum position in the controller.",
      "If it is meant to shut while the building is empty, this is no fault at those times.",
    ],
  },
  {
    title: "The unit runs out of hours",
    codes: [71],
    clearedBy: [70],
    meaning:
      "The fan or the cooling ran at times when the schedule has the building closed. All of that running is waste, which is not estimated here.",
    checks: [
      "Check the controller's schedule and its clock, and look for an override.",
      "See that the thermostat's fan switch is on Auto.",
    ],
  },
  {
    title: "The air is heated while the heating is off",
    codes: [81],
    clearedBy: [80],
    isOfCoils: true,
    meaning:
      "The air in the unit got warmer though the heating was told to be off. The heating valve may leak or be stuck, and the cooling then has to undo its work.",
    checks: [
      "Feel the heating coil's pipes while its valve is told to shut, and see that its bypass is closed.",
      "Compare the mixed-air and discharge-air sensors. If a heater that is not logged warms the air, this is no fault.",
    ],
  },
  {
    title: "The air is cooled while the cooling is off",
    codes: [83],
    clearedBy: [80],
    isOfCoils: true,
    meaning:
      "The air left the unit colder than it came in, though the cooling was told to be off. The cooling valve may leak or be stuck.",
    checks: [
      "Feel the cooling coil's pipes while its valve is told to shut, and see that its bypass is closed.",
      "Compare the mixed-air and discharge-air sensors. If a compressor that is not logged cools the air, this is no fault.",
    ],
  },
  {
    title: "The cooling cannot keep up",
    codes: [84],
    clearedBy: [80, 86],
    isOfCoils: true,
    meaning: "The cooling was told to give all that it has, and the air still left the unit too warm.",
    checks: [
      "Check the chilled water's temperature and flow, and that the cooling valve really opens.",
      "See that the heating coil is cold meanwhile, and that the cooling coil is clean.",
    ],
  },
  {
    title: "The heating gives little heat",
    codes: [85],
    clearedBy: [80, 86],
    isOfCoils: true,
    meaning: "The heating was told to give all that it has, and the air left the unit hardly warmer than it came in.",
    checks: [
      "Check the hot water's temperature and flow, and that the heating valve really opens.",
      "See that the cooling coil is not cold meanwhile.",
    ],
  },
];
