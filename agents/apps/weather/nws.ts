// The US National Weather Service.
import { parseTimestamp, z } from "../../../src/index.ts";
import { figure, type Provider, stationId } from "./observation.ts";

/** Quality control has rejected the value. */
const REJECTED = ["X", "B"];

/** `units` turns a value in each unit into ours. Any other unit gives no value. */
const quantity = (units: Record<string, (value: number) => number>) =>
  z
    .object({ unitCode: z.string(), value: z.number(), qualityControl: z.string().nullish() })
    .transform(({ unitCode, value, qualityControl }) => {
      const unit = unitCode.replace(/^.*:/, "");
      return Object.hasOwn(units, unit) && !REJECTED.includes(qualityControl?.at(-1) ?? "")
        ? units[unit]?.(value)
        : undefined;
    })
    .optional()
    .catch(undefined);
const times =
  (factor: number) =>
  (value: number): number =>
    factor * value;
const celsius = quantity({ degC: times(1), degF: (value) => (value - 32) / 1.8, K: (value) => value - 273.15 });
const speed = quantity({ "km_h-1": times(1), "m_s-1": times(3.6), kt: times(1.852) });
const millibars = quantity({ Pa: times(0.01), hPa: times(1) });

const latest = z.object({
  geometry: z
    .object({ coordinates: z.array(figure) })
    .optional()
    .catch(undefined),
  properties: z.object({
    timestamp: z
      .string()
      .transform((text) => parseTimestamp(text))
      .pipe(z.number()),
    textDescription: z.string().min(1).max(200).optional().catch(undefined),
    temperature: celsius,
    dewpoint: celsius,
    windChill: celsius,
    heatIndex: celsius,
    relativeHumidity: quantity({ percent: times(1) }),
    windDirection: quantity({ "degree_(angle)": times(1) }),
    windSpeed: speed,
    windGust: speed,
    barometricPressure: millibars,
    seaLevelPressure: millibars,
    visibility: quantity({ m: times(0.001), km: times(1) }),
    precipitationLastHour: quantity({ mm: times(1), m: times(1000) }),
  }),
});

export const nws: Provider = {
  url: () => "https://api.weather.gov",
  async stationsNear(ask, { latitude, longitude }) {
    // It redirects from any more than four places, and from trailing zeros.
    const point = [latitude, longitude].map((degrees) => Number(degrees.toFixed(4)));
    const grid = await ask(
      `/points/${point}`,
      {},
      z.object({ properties: z.object({ observationStations: z.url() }) }),
    );
    if (!grid) return [];
    const stations = z.object({
      features: z.array(z.object({ properties: z.object({ stationIdentifier: stationId }) })),
    });
    const near = await ask(new URL(grid.properties.observationStations).pathname, {}, stations);
    return near?.features.map(({ properties }) => properties.stationIdentifier) ?? [];
  },
  async atStation(ask, station) {
    // A station that exists, and has reported nothing of late, answers 404.
    const reply = await ask(`/stations/${station}/observations/latest`, {}, latest, 404);
    if (!reply) return undefined;
    const { properties: seen, geometry } = reply;
    const [longitude, latitude] = geometry?.coordinates ?? [];
    return {
      time: Math.floor(seen.timestamp / 1000),
      station,
      latitude,
      longitude,
      description: seen.textDescription,
      temperature: seen.temperature,
      dewPoint: seen.dewpoint,
      feelsLike: seen.heatIndex ?? seen.windChill ?? seen.temperature,
      windChill: seen.windChill,
      heatIndex: seen.heatIndex,
      humidity: seen.relativeHumidity,
      wind: seen.windSpeed,
      gust: seen.windGust,
      windFrom: seen.windDirection,
      pressure: seen.seaLevelPressure ?? seen.barometricPressure,
      visibility: seen.visibility,
      rainLastHour: seen.precipitationLastHour,
    };
  },
};
