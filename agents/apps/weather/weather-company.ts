// The Weather Company's personal weather stations, which were Weather Underground's.
import { z } from "../../../src/index.ts";
import { epoch, figure, type Provider, stationId } from "./observation.ts";

const current = z.object({
  observations: z.array(
    z.object({
      epoch,
      lat: figure,
      lon: figure,
      humidity: figure,
      winddir: figure,
      solarRadiation: figure,
      uv: figure,
      metric: z.object({
        temp: figure,
        dewpt: figure,
        heatIndex: figure,
        windChill: figure,
        windSpeed: figure,
        windGust: figure,
        pressure: figure,
        precipTotal: figure,
      }),
    }),
  ),
});

export const weatherCompany: Provider = {
  url: () => "https://api.weather.com",
  keyParameter: "apiKey",
  async stationsNear(ask, { latitude, longitude }) {
    const query = { geocode: `${latitude},${longitude}`, product: "pws", format: "json" };
    const near = await ask(
      "/v3/location/near",
      query,
      z.object({ location: z.object({ stationId: z.array(stationId) }) }),
    );
    return near?.location.stationId ?? [];
  },
  async atStation(ask, station) {
    const query = { stationId: station, format: "json", units: "m", numericPrecision: "decimal" };
    const seen = (await ask("/v2/pws/observations/current", query, current))?.observations[0];
    if (!seen) return undefined;
    const { temp, heatIndex, windChill, ...metric } = seen.metric;
    return {
      time: seen.epoch,
      station,
      latitude: seen.lat,
      longitude: seen.lon,
      temperature: temp,
      dewPoint: metric.dewpt,
      feelsLike: temp !== undefined && (windChill ?? temp) < temp ? windChill : (heatIndex ?? temp),
      windChill,
      heatIndex,
      humidity: seen.humidity,
      wind: metric.windSpeed,
      gust: metric.windGust,
      windFrom: seen.winddir,
      pressure: metric.pressure,
      sunlight: seen.solarRadiation,
      uv: seen.uv,
      rainToday: metric.precipTotal,
    };
  },
};
