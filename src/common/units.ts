// The units that buildings use, under the spellings of the templates, of BACnet and of VOLTTRON's registries.

/** A value times `factor`, plus `offset`, is in the base unit of its quantity. Only ratios of factors have a meaning. */
export interface Unit {
  symbol: string;
  quantity: string;
  factor: number;
  offset?: number;
}

/** A symbol, its factor, and its other spellings. Case, spaces, hyphens and dots make no difference to those. */
type Row = [symbol: string, factor: number, spellings?: string, offset?: number];

const HOUR = 3600;
/** In joules, by the International Table. */
const BTU = 1055.05585262;
/** In litres. */
const GALLON = 3.785411784;
const IMPERIAL_GALLON = 4.54609;
const CUBIC_FOOT = 28.316846592;
/** In kilograms. */
const POUND = 0.45359237;

// Left out, since each has two meanings: MBtu (a thousand or a million), ton (mass or cooling), and ML.
const ROWS: Record<string, Row[]> = {
  temperature: [
    ["degC", 1, "C °C ℃ celsius celcius centigrade degreesC degreesCelsius"],
    ["degF", 5 / 9, "F °F ℉ fahrenheit degreesF degreesFahrenheit", -160 / 9],
    ["K", 1, "°K degK kelvin degreesKelvin", -273.15],
  ],
  "temperature difference": [
    ["deltaK", 1, "deltaDegreesKelvin"],
    ["deltaDegC", 1, "deltaC delta°C deltaDegreesCelsius"],
    ["deltaDegF", 5 / 9, "deltaF delta°F deltaDegreesFahrenheit"],
  ],
  energy: [
    ["mWh", HOUR / 1000, "milliwattHours"],
    ["Wh", HOUR, "Whr wattHours"],
    ["kWh", 1e3 * HOUR, "kWhr kilowattHours"],
    ["MWh", 1e6 * HOUR, "MWhr megawattHours"],
    ["GWh", 1e9 * HOUR, "gigawattHours"],
    ["J", 1, "joules"],
    ["kJ", 1e3, "kilojoules"],
    ["MJ", 1e6, "megajoules"],
    ["GJ", 1e9, "gigajoules"],
    ["BTU", BTU, "btus"],
    ["kBTU", 1e3 * BTU, "kiloBtus"],
    ["MMBTU", 1e6 * BTU, "megaBtus"],
    ["therm", 1e5 * BTU, "therms thm"],
    ["ton-h", 12_000 * BTU, "tonHr tonHours TRh"],
  ],
  "reactive energy": [
    ["varh", 1, "varhr voltAmpereHoursReactive wattHoursReactive"],
    ["kvarh", 1e3, "kvarhr kilovoltAmpereHoursReactive kilowattHoursReactive"],
    ["Mvarh", 1e6, "Mvarhr megavoltAmpereHoursReactive megawattHoursReactive"],
  ],
  "apparent energy": [
    ["VAh", 1, "VAhr voltAmpereHours"],
    ["kVAh", 1e3, "kVAhr kilovoltAmpereHours"],
    ["MVAh", 1e6, "MVAhr megavoltAmpereHours"],
  ],
  power: [
    ["mW", 1e-3, "milliwatts"],
    ["W", 1, "watts"],
    ["kW", 1e3, "kilowatts"],
    ["MW", 1e6, "megawatts"],
    ["GW", 1e9, "gigawatts"],
    ["J/h", 1 / HOUR, "joulePerHours joulesPerHour"],
    ["kJ/h", 1e3 / HOUR],
    ["MJ/h", 1e6 / HOUR],
    ["GJ/h", 1e9 / HOUR],
    ["BTU/h", BTU / HOUR, "BTU/hr btuh btusPerHour"],
    ["kBTU/h", (1e3 * BTU) / HOUR, "kBTU/hr kbtuh MBH kiloBtusPerHour"],
    ["MMBTU/h", (1e6 * BTU) / HOUR, "MMBTU/hr"],
    ["therm/h", (1e5 * BTU) / HOUR],
    ["TR", (12_000 * BTU) / HOUR, "tonsRefrigeration"],
    ["hp", 745.69987158227, "horsepower"],
  ],
  "reactive power": [
    ["var", 1, "vars voltAmperesReactive"],
    ["kvar", 1e3, "kilovoltAmperesReactive"],
    ["Mvar", 1e6, "megavoltAmperesReactive"],
  ],
  "apparent power": [
    ["VA", 1, "voltAmperes"],
    ["kVA", 1e3, "kilovoltAmperes"],
    ["MVA", 1e6, "megavoltAmperes"],
  ],
  volume: [
    ["mL", 1e-3, "milliliters millilitres"],
    ["L", 1, "liters litres"],
    ["m3", 1e3, "cubicMeters cubicMetres"],
    ["gal", GALLON, "gallons usGal usGallons"],
    ["kgal", 1e3 * GALLON],
    ["impgal", IMPERIAL_GALLON, "imperialGallons"],
    ["ft3", CUBIC_FOOT, "cf cuft cubicFeet"],
    ["ccf", 100 * CUBIC_FOOT, "hcf"],
  ],
  flow: [
    ["mL/s", 1e-3 * HOUR, "millilitersPerSecond"],
    ["mL/h", 1e-3],
    ["L/s", HOUR, "lps litersPerSecond"],
    ["L/min", 60, "lpm litersPerMinute"],
    ["L/h", 1, "L/hr lph litersPerHour"],
    ["m3/s", 1e3 * HOUR, "cubicMetersPerSecond"],
    ["m3/min", 1e3 * 60, "cubicMetersPerMinute"],
    ["m3/h", 1e3, "m3/hr cmh cubicMetersPerHour"],
    ["m3/d", 1e3 / 24, "cubicMetersPerDay"],
    ["gpm", GALLON * 60, "gal/min usGallonsPerMinute"],
    ["gal/h", GALLON, "gph usGallonsPerHour"],
    ["kgal/h", 1e3 * GALLON],
    ["impgal/min", IMPERIAL_GALLON * 60, "imperialGallonsPerMinute"],
    ["impgal/h", IMPERIAL_GALLON],
    ["ft3/s", CUBIC_FOOT * HOUR, "cfs cubicFeetPerSecond"],
    ["cfm", CUBIC_FOOT * 60, "ft3/min cubicFeetPerMinute"],
    ["ft3/h", CUBIC_FOOT, "cfh cubicFeetPerHour"],
    ["ft3/d", CUBIC_FOOT / 24, "cubicFeetPerDay"],
    ["ccf/h", 100 * CUBIC_FOOT],
  ],
  mass: [
    ["g", 1e-3, "grams"],
    ["kg", 1, "kilograms"],
    ["lb", POUND, "lbs poundsMass"],
  ],
  "mass flow": [
    ["g/s", 1e-3 * HOUR, "gramsPerSecond"],
    ["g/h", 1e-3],
    ["kg/s", HOUR, "kilogramsPerSecond"],
    ["kg/min", 60, "kilogramsPerMinute"],
    ["kg/h", 1, "kilogramsPerHour"],
    ["lb/min", POUND * 60, "poundsMassPerMinute"],
    ["lb/h", POUND, "lb/hr poundsMassPerHour"],
  ],
  pressure: [
    ["Pa", 1, "pascals"],
    ["hPa", 100, "hectopascals"],
    ["kPa", 1e3, "kilopascals"],
    ["MPa", 1e6, "megapascals"],
    ["mbar", 100, "millibars"],
    ["bar", 1e5, "bars"],
    ["psi", 6894.757293168, "poundsForcePerSquareInch"],
    ["mmH2O", 9.80665, "mmWC millimetersOfWater"],
    ["cmH2O", 98.0665, "centimetersOfWater"],
    ["inH2O", 249.08891, "inWC inWG inchesOfWater"],
    ["mmHg", 133.322387415, "millimetersOfMercury"],
    ["cmHg", 1333.22387415, "centimetersOfMercury"],
    ["inHg", 3386.388640341, "inchesOfMercury"],
  ],
  time: [
    ["ms", 1e-3, "milliseconds"],
    ["cs", 1e-2, "hundredthsSeconds"],
    ["s", 1, "sec secs seconds"],
    ["min", 60, "mins minutes"],
    ["h", HOUR, "hr hrs hours"],
    ["d", 24 * HOUR, "days"],
    ["wk", 168 * HOUR, "weeks"],
  ],
  current: [
    ["mA", 1e-3, "milliamps milliamperes"],
    ["A", 1, "amps amperes"],
    ["kA", 1e3, "kiloamperes"],
  ],
  charge: [
    ["Ah", HOUR, "ampHours ampereHours"],
    ["As", 1, "ampereSeconds"],
  ],
  voltage: [
    ["mV", 1e-3, "millivolts"],
    ["V", 1, "Vac Vdc volts"],
    ["kV", 1e3, "kilovolts"],
    ["MV", 1e6, "megavolts"],
  ],
  frequency: [
    ["Hz", 1, "hertz"],
    ["kHz", 1e3, "kilohertz"],
  ],
  "rotational speed": [["rpm", 1, "revolutionsPerMinute"]],
  length: [
    ["mm", 1e-3, "millimeters"],
    ["cm", 1e-2, "centimeters"],
    ["m", 1, "meters metres"],
    ["km", 1e3, "kilometers"],
    ["in", 0.0254, "inch inches"],
    ["ft", 0.3048, "foot feet"],
  ],
  speed: [
    ["m/s", 1, "metersPerSecond"],
    ["km/h", 1 / 3.6, "kph kilometersPerHour"],
    ["ft/s", 0.3048, "feetPerSecond"],
    ["ft/min", 0.00508, "fpm feetPerMinute"],
    ["mph", 0.44704, "milesPerHour"],
  ],
  illuminance: [
    ["lx", 1, "lux luxes"],
    ["fc", 1 / 0.3048 ** 2, "footCandles"],
  ],
  percentage: [["%", 1, "pct percent %RH percentRelativeHumidity"]],
  concentration: [
    ["ppm", 1, "partsPerMillion"],
    ["ppb", 1e-3, "partsPerBillion"],
  ],
};

/** Symbols in which the case of the first letter tells milli from mega. */
const MILLI_OR_MEGA = /^m(w|wh|whr|v|va|vah|vahr|var|varh|varhr|j|j\/h|pa|l|l\/[sh])$/i;

function keyOf(text: string): string {
  const plain = text
    .replace(/[\s_.·^-]/g, "")
    .replace("³", "3")
    .replace("º", "°");
  if (!MILLI_OR_MEGA.test(plain)) return plain.toLowerCase();
  // In a list that is all in lower case, "mw" and "mwh" may be either.
  return /^m(w|wh|whr)$/.test(plain) ? "" : `${plain[0]}${plain.slice(1).toLowerCase()}`;
}

let byKey: Map<string, Unit> | undefined;

function indexUnits(): Map<string, Unit> {
  const index = new Map<string, Unit>();
  for (const [quantity, rows] of Object.entries(ROWS))
    for (const [symbol, factor, spellings, offset] of rows) {
      const unit = { symbol, quantity, factor, ...(offset !== undefined && { offset }) };
      for (const spelling of [symbol, ...(spellings?.split(" ") ?? [])]) {
        index.set(keyOf(spelling), unit);
        // The singular of a word: "watt", "kilowatt-hour".
        if (spelling !== symbol && /[a-z]{3}s$/i.test(spelling)) index.set(keyOf(spelling.slice(0, -1)), unit);
      }
    }
  return index;
}

/** Undefined for text that names no unit here, or that could name two. Each unit is always the same object. */
export function unitOf(text: string): Unit | undefined {
  byKey ??= indexUnits();
  return byKey.get(keyOf(text));
}

/** The unit of a counter's rise in an hour: kW for kWh, and m3/h for m3. It is empty if `text` is. */
export function perHourOf(text: string): string {
  const symbol = unitOf(text)?.symbol ?? text.trim();
  if (symbol === "ton-h") return "TR";
  if (/^[mkMG]?(W|var|VA|A)h$/.test(symbol)) return symbol.slice(0, -1);
  return symbol === "" || symbol === "noUnits" ? "" : `${symbol}/h`;
}
