// Finds places and fetches their weather, with as few calls as it can.
import {
  askWeb,
  attempt,
  codeOf,
  DAY,
  HOUR,
  MINUTE,
  PlenumError,
  revealSecret,
  SECOND,
  type ServiceContext,
  VERSION,
  type WebReply,
} from "../../../src/index.ts";
import type { Budget } from "./budget.ts";
import { isPlace, type Place, type Settings } from "./config.ts";
import { nws } from "./nws.ts";
import { type Coordinates, type FetchJson, type Observation, OLDEST_GOOD, type Provider } from "./observation.ts";
import { findPlace, GEOCODER_URL, openMeteo } from "./open-meteo.ts";
import { weatherCompany } from "./weather-company.ts";

const PROVIDERS: Record<Settings["provider"], Provider> = {
  nws,
  "open-meteo": openMeteo,
  "weather-company": weatherCompany,
};
const DEADLINE = 20 * SECOND;
const LARGEST_REPLY = 2 << 20;
const MOST_REPLIES = 200;
/** Stations come and go, and places stay. */
const PLACE_LIFE = 7 * DAY;
const LONGEST_FRESH = 15 * MINUTE;
const USUAL_PAUSE = MINUTE;
/** Further ones are too far away to speak for the place. */
const MOST_STATIONS = 5;
/** A silent station costs a call only this often. */
const PASSED_OVER_FOR = 3 * HOUR;

const ADVICE: Record<number, string> = {
  401: "Check the key.",
  403: 'Check the key, or give a "contact".',
  404: "Check the place: nws has only the United States.",
  429: "Lower minute_threshold or daily_threshold.",
};

interface Cached {
  reply: Promise<WebReply>;
  /** Monotonic. */
  until: number;
}

/** Fetches a place's weather from the provider, with a cache and within the day's budget of calls. */
export class WeatherService {
  private readonly cache = new Map<string, Cached>();
  /** Stations that had no recent observation. `until` is monotonic. */
  private readonly silent = new Map<string, { until: number; last: Observation | undefined }>();

  constructor(
    private readonly context: ServiceContext<Settings>,
    private readonly budget: Budget,
  ) {}

  /** `spared` calls of the day's budget are left for others. */
  async observe(place: Place, spared: number): Promise<{ observation: Observation; name: string }> {
    const { config, site } = this.context;
    const provider = PROVIDERS[config.provider];
    const key =
      config.key && provider.keyParameter ? { [provider.keyParameter]: revealSecret(config.key, site.folder) } : {};
    const base = config.url ?? provider.url(Boolean(config.key));
    const [askOnce, ask] = [this.asker(base, key, spared, PLACE_LIFE), this.asker(base, key, spared, 0)];
    const lack = (what: string): PlenumError => new PlenumError("NoWeather", `${config.provider} has ${what}.`);
    if ("atPoint" in provider) {
      const { name, ...point } = await this.locate(place, spared);
      const observation = await provider.atPoint(ask, point);
      if (!observation) throw lack(`no weather for ${name}`);
      return { name, observation };
    }
    const { station } = place;
    const named = station === undefined ? undefined : await provider.atStation(ask, station);
    if (station !== undefined && named) return { name: station, observation: named };
    if (!isPlace({ ...place, station: undefined }))
      throw lack(`no observation from ${station}. Check its id, or give coordinates too, so that another can stand in`);
    const { name, ...point } = await this.locate(place, spared);
    const near = (await provider.stationsNear(askOnce, point)).filter((id) => id !== station).slice(0, MOST_STATIONS);
    if (near.length === 0) throw lack(`no ${station === undefined ? "" : "other "}station near ${name}`);
    const observation = await this.firstReporting(near, (id) => provider.atStation(ask, id));
    if (!observation) throw lack(`no observation from ${near.join(", ")}`);
    return { name, observation };
  }

  /** The observation of the first of these stations that has a recent one, or else the newest that was seen. */
  private async firstReporting(
    stations: readonly string[],
    observe: (station: string) => Promise<Observation | undefined>,
  ): Promise<Observation | undefined> {
    const { clock } = this.context;
    for (const [station, { until }] of this.silent) if (until <= clock.monotonic()) this.silent.delete(station);
    const newest = (): Observation | undefined =>
      stations.flatMap((station) => this.silent.get(station)?.last ?? []).sort((a, b) => b.time - a.time)[0];
    for (const station of stations.filter((id) => !this.silent.has(id))) {
      let last: Observation | undefined;
      try {
        last = await observe(station);
      } catch (error) {
        // The next try goes on from this station.
        if (codeOf(error) === "OverBudget" && newest()) return newest();
        throw error;
      }
      if (last && clock.now() - last.time <= OLDEST_GOOD) return last;
      this.silent.set(station, { until: clock.monotonic() + PASSED_OVER_FOR, last });
    }
    // When all are silent, the fault is more likely the service's, so the next try starts with the nearest again.
    const best = newest();
    for (const station of stations) this.silent.delete(station);
    return best;
  }

  private async locate(
    { latitude, longitude, zip, city, region = "" }: Place,
    spared: number,
  ): Promise<Coordinates & { name: string }> {
    if (latitude !== undefined && longitude !== undefined)
      return { latitude, longitude, name: `${latitude}, ${longitude}` };
    const { geocoder_url = GEOCODER_URL, country, provider } = this.context.config;
    const name = zip ?? city;
    if (name === undefined) throw new PlenumError("NoWeather", `${provider} has no stations.`);
    const point = await findPlace(
      this.asker(geocoder_url, {}, spared, PLACE_LIFE),
      name,
      zip ? { country } : { region },
    );
    if (!point) throw new PlenumError("NoWeather", `No place "${name}" is known in ${zip ? country : region}.`);
    return point;
  }

  /** A good reply is used again for `life`, or for as long as the service says. */
  private asker(base: string, key: Record<string, string>, spared: number, life: number): FetchJson {
    const { host } = new URL(base);
    return async (path, query, schema, emptyStatus) => {
      const parameters = new URLSearchParams(
        Object.entries({ ...query, ...key }).map(([name, value]): [string, string] => [name, String(value)]),
      );
      const url = `${base.replace(/\/+$/, "")}${path}${parameters.size > 0 ? "?" : ""}${parameters}`;
      const { status, text } = await this.replyTo(url, spared, life);
      if (status === 204 || status === emptyStatus) return undefined;
      const { data } = schema.safeParse(status === 200 ? attempt(() => JSON.parse(text)) : undefined);
      if (data !== undefined) return data;
      this.cache.delete(url);
      // The reply's own words are left out, since they may quote the key.
      const fault =
        status === 200
          ? "does not answer as that service does. Check for a login page on this network."
          : `answers ${status}. ${ADVICE[status] ?? ""}`;
      throw new PlenumError("NoWeather", `${host} ${fault}`.trim());
    };
  }

  private replyTo(url: string, spared: number, life: number): Promise<WebReply> {
    const { config, clock, signal } = this.context;
    const known = this.cache.get(url);
    if (known && known.until > clock.monotonic()) return known.reply;
    const counted = this.budget.spend(spared);
    const headers = {
      "User-Agent": `Plenum/${VERSION}${config.contact ? ` (${config.contact})` : ""}`,
      Accept: "application/geo+json, application/json",
      "Accept-Encoding": "gzip",
    };
    const reply = counted.then(() =>
      askWeb(url, {
        headers,
        largest: LARGEST_REPLY,
        signal: AbortSignal.any([signal, AbortSignal.timeout(DEADLINE)]),
      }),
    );
    const entry = { reply, until: Number.POSITIVE_INFINITY };
    this.cache.delete(url);
    this.cache.set(url, entry);
    if (this.cache.size > MOST_REPLIES) this.cache.delete(this.cache.keys().next().value ?? "");
    reply.then(
      ({ status, headers }) => {
        const fresh = Math.min(
          LONGEST_FRESH,
          SECOND * Number(/\bmax-age=(\d+)/.exec(headers.get("Cache-Control") ?? "")?.[1] ?? 0),
        );
        entry.until = clock.monotonic() + (status === 200 ? Math.max(life, fresh) : 0);
        if (status === 429) this.budget.pause(SECOND * Number(headers.get("Retry-After")) || USUAL_PAUSE);
      },
      () => this.cache.delete(url),
    );
    return reply;
  }
}
