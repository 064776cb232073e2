import type { JSX } from "preact";
import {
  type AppCard,
  agentClient,
  type CardProps,
  Empty,
  Fault,
  Loaded,
  Row,
  useLive,
  useSite,
} from "../../core/web/console/card-api.ts";
import type { WeatherContract } from "./contract.ts";

const CREDITS = {
  nws: "US National Weather Service",
  "open-meteo": "Weather data by Open-Meteo.com (CC BY 4.0)",
  "weather-company": "The Weather Company",
};

function Body({ identity }: CardProps): JSX.Element {
  const { timeText } = useSite();
  return (
    <Loaded live={useLive(() => agentClient<WeatherContract>(identity).status(), null, 10_000)}>
      {({ weather, error, provider, calls_today, daily_threshold }) => {
        const now: Record<string, string | number | undefined> = Object.assign({}, ...Object.values(weather ?? {}));
        const more = [
          now.weather,
          now.relative_humidity !== undefined && `${now.relative_humidity}% humidity`,
          now.wind_string,
        ];
        return (
          <>
            <Fault text={error ?? undefined} />
            {weather ? (
              <ul class="rows">
                <Row name={now.temperature_string ?? "No temperature"} note={more.filter(Boolean).join(" · ")}>
                  <small>{timeText(1000 * Number(now.observation_epoch))}</small>
                </Row>
              </ul>
            ) : (
              <Empty>No observation yet.</Empty>
            )}
            <small>
              {CREDITS[provider]} · {calls_today} of {daily_threshold} calls in 24 hours
            </small>
          </>
        );
      }}
    </Loaded>
  );
}

export const card: AppCard = { title: "Weather", Body };
