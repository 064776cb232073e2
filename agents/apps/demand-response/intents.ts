// Tells the OpenADR agent whether its events are followed, so that it opts in only to those that are.
import { EVENT_TOPIC, isRecord, type ServiceContext } from "../../../src/index.ts";
import { sheddingFor, type Thresholds } from "./signals.ts";

/** Call it before anything is awaited, so that no event is missed. */
export function reportIntents({ bus, rpc, health, config }: ServiceContext<Thresholds>): void {
  let alarmedId: unknown;
  bus.subscribe(EVENT_TOPIC, async ({ topic, message: given, sender }) => {
    const [message] = [given].flat();
    if (topic !== EVENT_TOPIC || !isRecord(message)) return;
    const { id, mod_num, status, opt, signals } = message;
    const isOver = typeof status === "string" && /^\s*(cancell?ed|completed)\s*$/i.test(status);
    const { refusal, alarm } = sheddingFor(isOver ? undefined : signals, config);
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
