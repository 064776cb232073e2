import { DAY, duration, flag, HOUR, SECOND, secret, unused, z } from "../../../src/index.ts";
import { stationId } from "./observation.ts";

const address = z.url({ protocol: /^https?$/, error: "must be an http or https address" }).optional();
const words = z.string().trim().min(1).max(100).optional();

export const placeKeys = {
  station: stationId.optional().describe("A station's id, for nws and weather-company."),
  latitude: z.number().min(-90).max(90).optional(),
  longitude: z.number().min(-180).max(180).optional(),
  zip: words.describe("A postal code."),
  city: words,
  region: words.describe("The city's state or country."),
};
export type Place = z.output<z.ZodObject<typeof placeKeys>>;

export const PLACE_ADVICE = '"station"; "latitude" and "longitude"; "zip"; or "city" and "region"';

export const isPlace = ({ station, latitude, longitude, zip, city, region }: Place): boolean =>
  Boolean(station || zip || (city && region)) || (latitude !== undefined && longitude !== undefined);

export const settingsSchema = z
  .strictObject({
    provider: z.enum(["nws", "open-meteo", "weather-company"]).default("nws"),
    ...placeKeys,
    country: z
      .string()
      .regex(/^[A-Z]{2}$/, "must be two capitals, like US")
      .default("US")
      .describe("Of postal codes."),
    key: secret.optional().describe("For weather-company, and for commercial use of open-meteo."),
    contact: z
      .string()
      .regex(/^[ -~]{1,200}$/, "must be a plain address")
      .optional()
      .describe("An email address, which nws asks to be sent."),
    poll_time: duration(SECOND, DAY).default(HOUR).describe("Between polls. A bare number is seconds."),
    on_request_only: flag.default(false).describe("It answers requests, and does not poll."),
    minute_threshold: z.int().min(1).max(1000).default(5).describe("The most calls in any minute."),
    daily_threshold: z.int().min(1).max(20_000).default(500).describe("The most calls in any 24 hours."),
    url: address.describe("In place of the provider's own, as for a proxy."),
    geocoder_url: address.describe("In place of Open-Meteo's, which finds postal codes and cities."),
    agentid: unused,
  })
  .refine((keys) => keys.on_request_only || isPlace(keys), `needs a place: ${PLACE_ADVICE}`)
  .refine((keys) => keys.provider !== "weather-company" || keys.key, { path: ["provider"], error: 'needs a "key"' })
  .refine((keys) => keys.provider !== "open-meteo" || !keys.station, {
    path: ["station"],
    error: "is of no use, since open-meteo has no stations",
  });

export type Settings = z.output<typeof settingsSchema>;
