// An observation as the guide's categories and fields.
import { civilTime, rounded, SECOND } from "../../../src/index.ts";
import type { Observation } from "./observation.ts";

export interface Tree {
  [name: string]: string | number | Tree;
}

type Loose = { [name: string]: string | number | undefined | Loose };

const COMPASS = "North NNE NE ENE East ESE SE SSE South SSW SW WSW West WNW NW NNW".split(" ");
const [MILES_A_KM, INCHES_A_MM, INHG_A_MILLIBAR] = [1 / 1.609344, 1 / 25.4, 0.02953];

/** The fields that history keeps, with their units. */
export const KEPT: Record<string, string> = {
  temp_f: "degF",
  temp_c: "degC",
  feelslike_f: "degF",
  dewpoint_f: "degF",
  dewpoint_c: "degC",
  relative_humidity: "percent",
  wind_mph: "mph",
  wind_kph: "km/h",
  wind_gust_mph: "mph",
  wind_degrees: "degrees",
  pressure_mb: "mbar",
  visibility_km: "km",
  solarradiation: "W/m2",
  UV: "",
  precip_1hr_metric: "mm",
  precip_today_metric: "mm",
};

const scaled = (value: number | undefined, factor = 1, places = 1): number | undefined =>
  value === undefined ? undefined : rounded(value * factor, places);

function degrees(prefix: string, celsius: number | undefined, wordsKey = `${prefix}_string`): Loose {
  if (celsius === undefined) return {};
  const [f, c] = [rounded(1.8 * celsius + 32, 1), rounded(celsius, 1)];
  return { [`${prefix}_f`]: f, [`${prefix}_c`]: c, [wordsKey]: `${f} F (${c} C)` };
}

function rain(prefix: string, millimetres: number | undefined): Loose {
  if (millimetres === undefined) return {};
  const [inches, metric] = [scaled(millimetres, INCHES_A_MM, 2), scaled(millimetres)];
  return {
    [`${prefix}_in`]: inches,
    [`${prefix}_metric`]: metric,
    [`${prefix}_string`]: `${inches} in (${metric} mm)`,
  };
}

function windOf({ wind, gust, windFrom }: Observation): Loose {
  const direction = windFrom === undefined ? undefined : COMPASS.at(Math.round(windFrom / 22.5) % COMPASS.length);
  const [mph, gustMph] = [scaled(wind, MILES_A_KM), scaled(gust, MILES_A_KM)];
  const words = `${direction ? `From the ${direction} at ` : ""}${mph} MPH${gustMph ? ` Gusting to ${gustMph} MPH` : ""}`;
  return {
    wind_string: mph === undefined ? undefined : mph === 0 ? "Calm" : words,
    wind_dir: direction,
    wind_degrees: scaled(windFrom, 1, 0),
    wind_mph: mph,
    wind_kph: scaled(wind),
    wind_gust_mph: gustMph,
    wind_gust_kph: scaled(gust),
  };
}

function timesOf(observed: number, now: number, timeZone: string): Loose {
  const offsetAt = (time: number): string => civilTime(time, timeZone).offset.replace(":", "");
  const rfc822 = (time: number): string =>
    new Date(time + civilTime(time, timeZone).offsetNanoseconds / 1e6).toUTCString().replace("GMT", offsetAt(time));
  const words = new Intl.DateTimeFormat("en-US", {
    timeZone,
    month: "long",
    day: "numeric",
    hour: "numeric",
    minute: "2-digit",
    timeZoneName: "short",
  });
  return {
    local_time_rfc822: rfc822(now),
    local_tz_short: words.formatToParts(now).at(-1)?.value,
    local_tz_offset: offsetAt(now),
    local_epoch: Math.floor(now / SECOND),
    observation_time: `Last Updated on ${words.format(observed)}`,
    observation_time_rfc822: rfc822(observed),
    observation_epoch: Math.floor(observed / SECOND),
  };
}

function withoutGaps(loose: Loose): Tree {
  const entries = Object.entries(loose).map(
    ([name, value]) => [name, typeof value === "object" ? withoutGaps(value) : value] as const,
  );
  return Object.fromEntries(
    entries.filter(([, value]) => (typeof value === "object" ? Object.keys(value).length > 0 : value !== undefined)),
  ) as Tree;
}

/** `place` is the name of what was asked for. Times are in the site's zone. */
export function treeOf(seen: Observation, place: string, now: number, zone: string): Tree {
  return withoutGaps({
    temperature: {
      ...degrees("temp", seen.temperature, "temperature_string"),
      ...degrees("feelslike", seen.feelsLike),
      ...degrees("windchill", seen.windChill),
      ...degrees("heat_index", seen.heatIndex),
    },
    wind: { ...windOf(seen), pressure_in: scaled(seen.pressure, INHG_A_MILLIBAR, 2) },
    location: {
      local_tz_long: zone,
      station_id: seen.station,
      observation_location: { latitude: seen.latitude, longitude: seen.longitude },
      display_location: { full: place },
    },
    time: timesOf(seen.time, now, zone),
    cloud_cover: {
      weather: seen.description,
      solarradiation: scaled(seen.sunlight),
      visibility_mi: scaled(seen.visibility, MILES_A_KM),
      visibility_km: scaled(seen.visibility),
      UV: scaled(seen.uv),
    },
    precipitation: {
      ...degrees("dewpoint", seen.dewPoint),
      ...rain("precip_today", seen.rainToday),
      ...rain("precip_1hr", seen.rainLastHour),
    },
    pressure_humidity: { pressure_mb: scaled(seen.pressure), relative_humidity: scaled(seen.humidity) },
  });
}

/** Each branch as `…/all`, and each value as text. */
export function* messagesOf(root: string, tree: Tree): Generator<[topic: string, message: unknown]> {
  yield [`${root}/all`, tree];
  for (const [name, value] of Object.entries(tree))
    if (typeof value === "object") yield* messagesOf(`${root}/${name}`, value);
    else yield [`${root}/${name}`, String(value)];
}
