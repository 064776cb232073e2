// Open-Meteo: a model's values for any point on Earth, and the finding of places by name.
import { z } from "../../../src/index.ts";
import { type Coordinates, epoch, type FetchJson, figure, type Provider } from "./observation.ts";

export const GEOCODER_URL = "https://geocoding-api.open-meteo.com";

/** Each holds from its WMO code up to the next. */
const SKIES: [number, string][] = [
  [0, "Clear"],
  [1, "Mostly Clear"],
  [2, "Partly Cloudy"],
  [3, "Overcast"],
  [45, "Fog"],
  [51, "Drizzle"],
  [56, "Freezing Drizzle"],
  [61, "Rain"],
  [66, "Freezing Rain"],
  [71, "Snow"],
  [80, "Rain Showers"],
  [85, "Snow Showers"],
  [95, "Thunderstorm"],
];

const variables = {
  temperature_2m: figure,
  apparent_temperature: figure,
  dew_point_2m: figure,
  relative_humidity_2m: figure,
  wind_speed_10m: figure,
  wind_gusts_10m: figure,
  wind_direction_10m: figure,
  pressure_msl: figure,
  shortwave_radiation: figure,
  weather_code: figure,
};
const forecast = z.object({ current: z.object({ time: epoch, ...variables }) });

export const openMeteo: Provider = {
  url: (hasKey) => `https://${hasKey ? "customer-" : ""}api.open-meteo.com`,
  keyParameter: "apikey",
  async atPoint(ask, point) {
    const query = { ...point, current: Object.keys(variables).join(), timeformat: "unixtime" };
    const seen = (await ask("/v1/forecast", query, forecast))?.current;
    return (
      seen && {
        time: seen.time,
        ...point,
        description: SKIES.findLast(([code]) => code <= (seen.weather_code ?? -1))?.[1],
        temperature: seen.temperature_2m,
        feelsLike: seen.apparent_temperature,
        dewPoint: seen.dew_point_2m,
        humidity: seen.relative_humidity_2m,
        wind: seen.wind_speed_10m,
        gust: seen.wind_gusts_10m,
        windFrom: seen.wind_direction_10m,
        pressure: seen.pressure_msl,
        sunlight: seen.shortwave_radiation,
      }
    );
  },
};

const found = z.object({
  results: z
    .array(
      z.object({
        latitude: z.number(),
        longitude: z.number(),
        name: z.string().max(200),
        admin1: z.string().max(200).optional(),
        country: z.string().optional(),
        country_code: z.string().optional(),
      }),
    )
    .default([]),
});

const US_STATES =
  "AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,DE Delaware,DC District of Columbia,FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,IN Indiana,IA Iowa,KS Kansas,KY Kentucky,LA Louisiana,ME Maine,MD Maryland,MA Massachusetts,MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,NE Nebraska,NV Nevada,NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,OH Ohio,OK Oklahoma,OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,SD South Dakota,TN Tennessee,TX Texas,UT Utah,VT Vermont,VA Virginia,WA Washington,WV West Virginia,WI Wisconsin,WY Wyoming";

/** `region` is a state or a country, by its name or its code. A US state's code goes before a country's. */
export async function findPlace(
  ask: FetchJson,
  name: string,
  within: { country: string } | { region: string },
): Promise<(Coordinates & { name: string }) | undefined> {
  const query: Record<string, string | number> =
    "country" in within ? { name, count: 1, countryCode: within.country } : { name, count: 100 };
  const results = (await ask("/v1/search", query, found))?.results ?? [];
  const region = "region" in within ? within.region.toUpperCase() : undefined;
  const state = US_STATES.toUpperCase()
    .split(",")
    .find((entry) => entry.startsWith(`${region} `))
    ?.slice(3);
  const lyingIn = (wanted: string | undefined) =>
    results.find(
      ({ admin1, country, country_code }) =>
        wanted && [admin1, country, country_code].some((part) => part?.toUpperCase() === wanted),
    );
  const best = region === undefined ? results[0] : (lyingIn(state) ?? lyingIn(region));
  return (
    best && {
      latitude: best.latitude,
      longitude: best.longitude,
      name: [best.name, best.admin1].filter(Boolean).join(", "),
    }
  );
}
