// Tells the OpenADR agent whether its events are followed, so that it opts in only to those that are.
import { EVENT_TOPIC, isRecord, type ServiceContext } from "../../../src/index.ts";
import { type DrEvent, MOST_EVENTS } from "./events.ts";
import { idOfPeriod } from "./periods.ts";
import { type Shedding, sheddingFor, type Thresholds } from "./signals.ts";

function intentOf(id: string, shedding: Shedding, planned: readonly DrEvent[]): Omit<Shedding, "periods"> {
  const lastId = idOfPeriod(id, shedding.periods.length - 1);
  const isLeftOut =
    shedding.periods.length > 0 && planned.length >= MOST_EVENTS && !planned.some((event) => event.id === lastId);
  return isLeftOut ? { refusal: `there are ${MOST_EVENTS} events already`, alarm: true } : shedding;
}

/** Call it straight after subscribing the handler that updates `planned`, so that it sees each event, and sees it second. */
export function reportIntents(
  { bus, rpc, health, config }: ServiceContext<Thresholds>,
  planned: () => readonly DrEvent[],
): void {
  let alarmedId: unknown;
  bus.subscribe(EVENT_TOPIC, async ({ topic, message: given, sender }) => {
    const [message] = [given].flat();
    if (topic !== EVENT_TOPIC || !isRecord(message)) return;
    const { id, mod_num, status, opt, signals } = message;
    const isOver = typeof status === "string" && /^\s*(cancell?ed|completed)\s*$/i.test(status);
    const { refusal, alarm } = isOver
      ? { refusal: null, alarm: false }
      : intentOf(String(id), sheddingFor(signals, config), planned());
    // Only the OpenADR agent's messages have `opt`. That agent raises the alarm, and for any other sender this one does.
    const isReported =
      opt !== undefined &&
      !isOver &&
      (await rpc.request({ peer: sender, method: "report_intent", args: [id, mod_num, refusal, alarm] }).then(
        () => true,
        () => false,
      ));
    if (alarm && !isReported && opt !== "out") {
      alarmedId = id;
      health.alert("signals", `Event "${String(id).slice(0, 60)}" from ${sender} is not followed: ${refusal}.`);
    } else if (id === alarmedId || opt === undefined) health.clear("signals");
  });
}
