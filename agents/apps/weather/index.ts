import {
  backoff,
  DAY,
  defineService,
  formatDuration,
  formatVolttronTime,
  type Headers,
  HOUR,
  isRecord,
  MINUTE,
  messageOf,
  PlenumError,
  type ServiceContext,
  z,
} from "../../../src/index.ts";
import { Budget } from "./budget.ts";
import { isPlace, PLACE_ADVICE, type Place, placeKeys, type Settings, settingsSchema } from "./config.ts";
import { type WeatherStatus, weatherContract } from "./contract.ts";
import { KEPT, messagesOf, type Tree, treeOf } from "./fields.ts";
import { OLDEST_GOOD } from "./observation.ts";
import { WeatherService } from "./service.ts";

const REQUEST_TOPIC = "weather/request";
const RESPONSE_ROOT = "weather/response";

/** `time` is the observation's, in milliseconds since 1970. */
type Report = { tree: Tree; time: number };

function placeIn(message: unknown, own: Place): Place {
  const [given] = [message].flat();
  if (given == null || (isRecord(given) && Object.keys(given).length === 0)) return own;
  const code = isRecord(given) ? (given.zipcode ?? given.zip) : undefined;
  const place = z
    .object(placeKeys)
    .safeParse({ ...(given as object), zip: typeof code === "number" ? String(code).padStart(5, "0") : code }).data;
  if (!place || !isPlace(place))
    throw new PlenumError("BadRequest", `A request needs ${PLACE_ADVICE.replace("zip", "zipcode")}.`);
  return place;
}

function publish({ bus }: ServiceContext<Settings>, root: string, { tree, time }: Report, more: Headers): void {
  const headers = { Date: formatVolttronTime(1000 * time), ...more };
  for (const [topic, message] of messagesOf(root, tree)) bus.publish(topic, message, headers);
}

/** Each observation once, at its own time. */
function keepInHistory({ bus, state, identity }: ServiceContext<Settings>, { tree, time }: Report): void {
  if (state.get("kept") === time) return;
  const fields = Object.values(tree).flatMap((category) => Object.entries(category));
  const points = fields
    .filter(([name]) => Object.hasOwn(KEPT, name))
    .map(([name, value]) => [name, { Readings: value, Units: KEPT[name], data_type: "float" }]);
  bus.publish(`datalogger/${identity}`, Object.fromEntries(points), { Date: formatVolttronTime(1000 * time) });
  state.save("kept", time);
}

export const weatherAgent = defineService({
  name: "weather",
  contract: weatherContract,
  config: settingsSchema,
  references: (config) => [{ key: "key", secret: config.key }],
  start(context) {
    const { config, bus, clock, site, health, identity } = context;
    const budget = new Budget(context);
    const service = new WeatherService(context, budget);
    // However many requests come, the day's polls can still be made, with up to half of the budget.
    const forPolls = config.on_request_only
      ? 0
      : Math.min(Math.ceil(DAY / config.poll_time), config.daily_threshold >> 1);
    let latest: Pick<WeatherStatus, "weather" | "error"> = { weather: null, error: null };
    let failures = 0;

    async function reportOn(place: Place, spared: number): Promise<Report> {
      if (!isPlace(place))
        throw new PlenumError("BadRequest", "This agent has no place of its own, so a request must name one.");
      const { observation, name } = await service.observe(place, spared);
      return { tree: treeOf(observation, name, clock.now(), site.timezone), time: observation.time };
    }

    async function poll(): Promise<void> {
      try {
        const report = await reportOn(config, 0);
        publish(context, "weather", report, { From: identity });
        keepInHistory(context, report);
        const age = clock.now() - report.time;
        latest = {
          weather: report.tree,
          error: age > OLDEST_GOOD ? `The latest weather observation is ${formatDuration(age)} old.` : null,
        };
        failures = 0;
      } catch (error) {
        latest = { ...latest, error: `No weather: ${messageOf(error).replace(/(?<!\.)$/, ".")}` };
        failures++;
      }
      if (latest.error) health.alert("weather", latest.error);
      else health.clear("weather");
      clock.after(failures > 0 ? Math.min(config.poll_time, backoff(failures, MINUTE, HOUR)) : config.poll_time, poll);
    }

    bus.subscribe(REQUEST_TOPIC, async ({ topic, headers, message, sender }) => {
      if (topic !== REQUEST_TOPIC) return;
      const requester = String(headers.requesterID ?? sender);
      const addressed = { From: identity, To: requester, requesterID: requester };
      try {
        publish(context, RESPONSE_ROOT, await reportOn(placeIn(message, config), forPolls), addressed);
      } catch (error) {
        bus.publish(`${RESPONSE_ROOT}/error`, messageOf(error), addressed);
      }
    });
    if (!config.on_request_only) clock.after(0, poll);
    return {
      get_current_weather: async ({ place }) => (await reportOn(placeIn(place, config), forPolls)).tree,
      status: (): WeatherStatus => ({
        provider: config.provider,
        calls_today: budget.usedToday,
        daily_threshold: config.daily_threshold,
        ...latest,
      }),
    };
  },
});
