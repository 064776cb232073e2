// What a weather service gives, in one form.
import { HOUR, z } from "../../../src/index.ts";

/** Stations report at least hourly. */
export const OLDEST_GOOD = 3 * HOUR;

/** What is absent was not observed. */
export interface Observation {
  /** Milliseconds since 1970. */
  time: number;
  station?: string | undefined;
  latitude?: number | undefined;
  longitude?: number | undefined;
  /** Like "Cloudy". */
  description?: string | undefined;
  /** °C. */
  temperature?: number | undefined;
  dewPoint?: number | undefined;
  feelsLike?: number | undefined;
  windChill?: number | undefined;
  heatIndex?: number | undefined;
  /** Percent. */
  humidity?: number | undefined;
  /** Kilometres an hour. */
  wind?: number | undefined;
  gust?: number | undefined;
  /** Degrees from north. */
  windFrom?: number | undefined;
  /** Millibars. */
  pressure?: number | undefined;
  /** Kilometres. */
  visibility?: number | undefined;
  /** Watts a square metre. */
  sunlight?: number | undefined;
  uv?: number | undefined;
  /** Millimetres. */
  rainLastHour?: number | undefined;
  rainToday?: number | undefined;
}

export interface Coordinates {
  latitude: number;
  longitude: number;
}

/** Asks for a path of the service, within the budget. Resolves with undefined where it has no content. */
export type FetchJson = <Schema extends z.ZodType>(
  path: string,
  query: Record<string, string | number>,
  reply: Schema,
  /** A status that also means no content, on this path. */
  emptyStatus?: number,
) => Promise<z.output<Schema> | undefined>;

export type Provider = { url(hasKey: boolean): string; keyParameter?: string } & (
  | { atPoint(ask: FetchJson, point: Coordinates): Promise<Observation | undefined> }
  | {
      /** The nearest first. */
      stationsNear(ask: FetchJson, point: Coordinates): Promise<string[]>;
      /** Undefined if the station has no observation. */
      atStation(ask: FetchJson, station: string): Promise<Observation | undefined>;
    }
);

/** A null, or anything else that is no number, is no value. */
export const figure = z.number().optional().catch(undefined);
/** Seconds since 1970, up to the year 2200, as milliseconds. */
export const epoch = z
  .number()
  .min(0)
  .max(7.2e9)
  .transform((seconds) => Math.round(1000 * seconds));
export const stationId = z.string().regex(/^[\w-]{1,64}$/, "must be a station's id, like KPSC");
