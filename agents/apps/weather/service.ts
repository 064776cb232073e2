// Finds places and fetches their weather, with as few calls as it can.
import {
  askWeb,
  attempt,
  DAY,
  MINUTE,
  PlenumError,
  revealSecret,
  SECOND,
  type ServiceContext,
  VERSION,
  type WebReply,
} from "../../../src/index.ts";
import type { Budget } from "./budget.ts";
import type { Place, Settings } from "./config.ts";
import { nws } from "./nws.ts";
import type { Coordinates, FetchJson, Observation, Provider } from "./observation.ts";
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
    const found = <Found>(thing: Found | undefined, lack: string): Found => {
      if (thing === undefined) throw new PlenumError("NoWeather", `${config.provider} has ${lack}.`);
      return thing;
    };
    if ("atPoint" in provider) {
      const { name, ...point } = await this.locate(place, spared);
      return { name, observation: found(await provider.atPoint(ask, point), `no weather for ${name}`) };
    }
    const point = place.station === undefined ? await this.locate(place, spared) : undefined;
    const station =
      place.station ??
      found(await provider.nearestStation(askOnce, point as Coordinates), `no station near ${point?.name}`);
    return {
      name: point?.name ?? station,
      observation: found(await provider.atStation(ask, station), `no observation from ${station}`),
    };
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
    return async (path, query, schema) => {
      const parameters = new URLSearchParams(
        Object.entries({ ...query, ...key }).map(([name, value]): [string, string] => [name, String(value)]),
      );
      const url = `${base.replace(/\/+$/, "")}${path}${parameters.size > 0 ? "?" : ""}${parameters}`;
      const { status, text } = await this.replyTo(url, spared, life);
      if (status === 204) return undefined;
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
