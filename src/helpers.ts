// The helpers of the agent API that need nothing of the machine. src/index.ts exports them all, and an app's console
// card, which runs in a browser, imports them from here.
export { decimalMarkOf } from "./common/cell-numbers.ts";
export { civilTime, type DateOrder, formatCivil, leadingNumbers, parseDate } from "./common/dates.ts";
export { backoff, DAY, formatDuration, HOUR, MINUTE, parseDuration, SECOND } from "./common/duration.ts";
export { attempt, codeOf, messageOf, reasonOf } from "./common/errors.ts";
export { isRecord } from "./common/json.ts";
export { rounded } from "./common/numbers.ts";
export {
  describeSignal,
  type EventSignal,
  readSignal,
  type SignalMeaning,
  type SignalReading,
} from "./common/openadr-signals.ts";
export { SerialQueue } from "./common/serial-queue.ts";
export { suggest } from "./common/suggest.ts";
export { markupText, plural } from "./common/text.ts";
export { formatTime, formatVolttronTime, parseTime, parseTimestamp } from "./common/time.ts";
export { isOn } from "./common/truth.ts";
