import t from "tap";
import { weatherAgent } from "../../../agents/apps/weather/index.ts";
import { testSite } from "../../../src/testing.ts";
import { meanwhile, webService } from "../../support/web-service.ts";

const NOW = "2026-07-15T18:10Z";
const quantity = (unit, value, qualityControl = "V") => ({ unitCode: `wmoUnit:${unit}`, value, qualityControl });
const REPLIES = {
  "/v1/search": ({ name }) => ({
    results:
      name === "Nowhere"
        ? undefined
        : [
            { name: "Richland", admin1: "Ontario", country_code: "CA", latitude: 1, longitude: 2 },
            { name: "Richland", admin1: "California", country_code: "US", latitude: 46.28569, longitude: -119.3 },
          ].slice(/\d/.test(name) ? 1 : 0),
  }),
  "/points/46.2857,-119.3": () => ({
    properties: { observationStations: "https://api.weather.gov/gridpoints/PDT/1,2/stations" },
  }),
  "/gridpoints/PDT/1,2/stations": () => ({ features: [{ properties: { stationIdentifier: "KPSC" } }] }),
  "/stations/KPSC/observations/latest": () => ({
    geometry: { coordinates: [-119.12, 46.27] },
    properties: {
      timestamp: "2026-07-15T17:53:00+00:00",
      textDescription: "Clear",
      temperature: quantity("degC", 30),
      dewpoint: quantity("degC", null),
      heatIndex: quantity("degC", 99, "X"),
      windSpeed: { unitCode: "unit:m_s-1", value: 5 },
      windDirection: quantity("degree_(angle)", 350),
      seaLevelPressure: quantity("Pa", 101_320),
      visibility: quantity("furlong", 3),
      relativeHumidity: quantity("percent", 0),
    },
  }),
  "/v1/forecast": () => ({
    current: { time: 1_784_138_400, interval: 900, temperature_2m: 0, relative_humidity_2m: null, weather_code: 63 },
  }),
  "/v3/location/near": () => ({ location: { stationId: ["KWARICH1"] } }),
  "/v2/pws/observations/current": ({ stationId, apiKey }) => {
    if (apiKey !== "s3cret") return new Response(`bad key ${apiKey}`, { status: 401 });
    if (stationId === "SILENT") return new Response(null, { status: 204 });
    return {
      observations: [
        { epoch: 1_784_138_400, uv: 7, humidity: null, metric: { temp: 21.5, windSpeed: 0, precipTotal: 25.4 } },
      ],
    };
  },
};

async function weatherSite(
  t,
  keys,
  answer = ({ path, query }) => REPLIES[path]?.(query) ?? new Response("", { status: 404 }),
) {
  const { url, requests } = webService(t, answer);
  const site = await testSite({ now: NOW, timezone: "America/Los_Angeles" });
  const agent = await site.start(weatherAgent, { url, geocoder_url: url, ...keys });
  const count = (prefix) => site.published(prefix).length;
  return {
    site,
    agent,
    requests,
    polled: (times = 1) => meanwhile(site, "it has polled", () => site.published("weather/all")[times - 1]),
    alarmed: (pattern) =>
      meanwhile(site, `it says ${pattern}`, () => agent.alarms().find((text) => pattern.test(text))),
    async ask(message) {
      const before = count("weather/response/");
      await site.publish("weather/request", message, { requesterID: "me" });
      return meanwhile(site, "it answers", () => site.published("weather/response/")[before]);
    },
  };
}

t.test(
  "the National Weather Service's observation goes out on the guide's topics, and into history once",
  async (t) => {
    const { site, requests, polled, alarmed } = await weatherSite(t, { zip: "99352", contact: "ops@example.com" });
    const { message, headers } = await polled();
    t.same(message.temperature, {
      temp_f: 86,
      temp_c: 30,
      temperature_string: "86 F (30 C)",
      feelslike_f: 86,
      feelslike_c: 30,
      feelslike_string: "86 F (30 C)",
    });
    t.same(message.wind, {
      wind_string: "From the North at 11.2 MPH",
      wind_dir: "North",
      wind_degrees: 350,
      wind_mph: 11.2,
      wind_kph: 18,
      pressure_in: 29.92,
    });
    t.same(
      [message.precipitation, message.cloud_cover, message.pressure_humidity],
      [undefined, { weather: "Clear" }, { pressure_mb: 1013.2, relative_humidity: 0 }],
    );
    t.match(message.time, { observation_time_rfc822: "Wed, 15 Jul 2026 10:53:00 -0700", local_tz_short: "PDT" });
    t.equal(headers.Date, "2026-07-15T17:53:00.000000+00:00");
    for (const [topic, expected] of [
      ["temperature/temp_f", "86"],
      ["wind/all", message.wind],
      ["location/observation_location/latitude", "46.27"],
    ])
      t.strictSame(site.published(`weather/${topic}`)[0].message, expected);
    t.match(requests[3].headers.get("User-Agent"), /^Plenum\/.* \(ops@example.com\)$/);
    for (const times of [2, 3, 4]) await site.advance("1h").then(() => polled(times));
    t.equal(requests.length, 7, "the place is looked up once");
    t.same((await site.call("platform.historian", "query", "datalogger/weather/temp_f")).values, [[headers.Date, 86]]);
    t.ok(await alarmed(/The latest weather observation is 3h17m old/));
  },
);

t.test("Open-Meteo and the Weather Company give the same fields, and a key stays out of alarms", async (t) => {
  const meteo = await weatherSite(t, { provider: "open-meteo", latitude: 46.3, longitude: -119.3, key: "paid" });
  t.match((await meteo.polled()).message, {
    temperature: { temp_f: 32 },
    cloud_cover: { weather: "Rain" },
    pressure_humidity: undefined,
  });
  t.match(meteo.requests[0].query, { latitude: "46.3", timeformat: "unixtime", apikey: "paid" });
  const company = await weatherSite(t, { provider: "weather-company", zip: "99352", key: "s3cret" });
  t.match((await company.polled()).message, {
    temperature: { temp_c: 21.5 },
    wind: { wind_string: "Calm" },
    precipitation: { precip_today_in: 1 },
    location: { station_id: "KWARICH1" },
  });
  t.same(
    company.requests.map(({ query }) => query.apiKey),
    [undefined, "s3cret", "s3cret"],
    "the geocoder does not get it",
  );
  t.match((await company.ask({ station: "SILENT" })).message, /no observation from SILENT/);
  const refused = await weatherSite(t, { provider: "weather-company", station: "K1", key: "wrong-key" });
  t.match(await refused.alarmed(/401. Check the key/), /^No weather/);
  t.notMatch(refused.site.log.join(), /wrong-key/);
});

t.test("requests are answered to their sender, within budgets that outlast a restart", async (t) => {
  const { site, agent, ask, requests } = await weatherSite(t, {
    provider: "open-meteo",
    on_request_only: true,
    minute_threshold: 3,
    daily_threshold: 5,
  });
  t.match(await ask({ region: "CA", city: "Richland" }), {
    topic: "weather/response/all",
    headers: { To: "me" },
    message: { location: { display_location: { full: "Richland, California" } } },
  });
  t.match(await ask({ city: "Nowhere", region: "WA" }), {
    topic: "weather/response/error",
    message: /No place "Nowhere"/,
  });
  t.match((await ask({ zipcode: 2134 })).message, /minute_threshold of 3/);
  t.match((await ask({ station: "../x" })).message, /A request needs/);
  await site.advance("1m");
  t.ok((await ask({ zipcode: 2134 })).message.temperature);
  t.equal(requests[3].query.name, "02134");
  await agent.restart();
  t.match((await ask({ latitude: 1, longitude: 1 })).message, /daily_threshold of 5/);
  t.same([requests.length, site.published("weather/all")], [5, []]);
  await site.advance("1d");
  t.ok((await ask({ latitude: 1, longitude: 1 })).message.temperature);
});

t.test("a login page is no weather, a pause is kept, and it recovers by itself", async (t) => {
  const replies = [
    new Response("<html>Log in</html>"),
    new Response("", { status: 429, headers: { "Retry-After": "600" } }),
  ];
  const { site, agent, requests, alarmed, polled } = await weatherSite(
    t,
    { station: "KPSC" },
    ({ path }) => replies.shift() ?? REPLIES[path](),
  );
  await alarmed(/login page/);
  await site.advance("1m");
  await alarmed(/429/);
  await site.advance("9m");
  t.equal(requests.length, 2);
  await site.advance("5m");
  await polled();
  t.same(agent.alarms(), []);
});

/** Stations by id, nearest first: each has the time of its observation, or none. */
async function stationSite(t, times, keys = {}) {
  const made = await weatherSite(t, { latitude: 46.2857, longitude: -119.3, ...keys }, ({ path }) => {
    if (path.startsWith("/points/")) return REPLIES[path]();
    if (path.startsWith("/gridpoints/"))
      return { features: Object.keys(times).map((stationIdentifier) => ({ properties: { stationIdentifier } })) };
    const timestamp = times[path.split("/")[2]];
    return timestamp
      ? { properties: { timestamp, temperature: quantity("degC", 20) } }
      : Response.json({ title: "Not Found", status: 404 }, { status: 404 });
  });
  return {
    ...made,
    station: async (poll) => (await made.polled(poll)).message.location.station_id,
    asked: () => made.requests.splice(0).flatMap(({ path }) => /^\/stations\/(\w+)/.exec(path)?.[1] ?? []),
  };
}
const [RECENT, DAYS_OLD] = ["2026-07-15T18:09:00+00:00", "2026-07-12T18:00:00+00:00"];

t.test("the next station stands in for one that answers 404 or is stale, until that reports again", async (t) => {
  const times = { A: null, B: DAYS_OLD, C: RECENT, D: RECENT };
  const { site, agent, station, asked } = await stationSite(t, times);
  t.same([await station(1), asked(), agent.alarms()], ["C", ["A", "B", "C"], []]);
  times.A = "2026-07-15T20:00:00+00:00";
  for (const poll of [2, 3]) t.equal(await site.advance("1h").then(() => station(poll)), "C");
  t.same(asked(), ["C", "C"], "the silent ones cost no calls meanwhile");
  await site.advance("1h");
  t.same([await station(4), asked()], ["A", ["A"]]);
});

t.test("a small budget still gets through the stations", async (t) => {
  const { site, agent, station, asked, alarmed } = await stationSite(
    t,
    { A: null, B: null, C: null, D: RECENT },
    { minute_threshold: 3 },
  );
  await alarmed(/minute_threshold/);
  await site.advance("1m");
  t.same([await station(1), asked(), agent.alarms()], ["D", ["A", "B", "C", "D"], []]);
});

t.test("when no station has a recent observation, that is said", async (t) => {
  const roomy = { minute_threshold: 20 };
  const times = { A: null, B: null, C: null, D: null, E: null, FAR: RECENT };
  const silent = await stationSite(t, times, roomy);
  t.match(await silent.alarmed(/No weather/), /no observation from A, B, C, D, E\.$/);
  times.A = RECENT;
  await silent.site.advance("1m");
  t.equal(await silent.station(1), "A");
  const stale = await stationSite(t, { A: DAYS_OLD, B: "2026-07-15T10:10:00+00:00", C: null }, roomy);
  t.equal(await stale.station(1), "B");
  t.ok(await stale.alarmed(/observation is 8h old/));
});

t.test("a named station has a stand-in only where the place is given too", async (t) => {
  const { station, asked, ask } = await stationSite(t, { A: null, B: RECENT }, { station: "A" });
  t.same([await station(1), asked()], ["B", ["A", "B"]]);
  t.match((await ask({ station: "A" })).message, /no observation from A. Check its id, or give coordinates/);
});
