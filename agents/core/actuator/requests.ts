// From what an agent sent to a task, or to the guide's name for what is wrong with it.

import { parseDate } from "../../../src/common/dates.ts";
import { toJson } from "../../../src/common/json.ts";
import { conflictsWithSelf, PRIORITIES, type Slot, type Task } from "./schedule.ts";

const MOST_SLOTS = 1000;
const LONGEST_NAME = 255;

export interface ScheduleRequest {
  /** Only a label: the task belongs to the caller. */
  requesterId: unknown;
  taskId: unknown;
  priority?: unknown;
  slots?: unknown;
}

/** A schedule request that is refused, with the guide's name for the reason. */
export class RequestFailure extends Error {
  static malformed(text: string, kind = "ValueError"): RequestFailure {
    return new RequestFailure(`MALFORMED_REQUEST: ${kind}: ${text}`);
  }
}

export const isName = (name: unknown): name is string =>
  typeof name === "string" && name !== "" && name.length <= LONGEST_NAME;

export function taskIdOf({ requesterId, taskId }: ScheduleRequest): string {
  if (requesterId == null) throw new RequestFailure("MISSING_AGENT_ID");
  if (taskId == null) throw new RequestFailure("MISSING_TASK_ID");
  if (!isName(requesterId)) throw RequestFailure.malformed("agentid must be a nonempty string", "TypeError");
  if (!isName(taskId)) throw RequestFailure.malformed("taskid must be a nonempty string", "TypeError");
  return taskId;
}

function slotOf(written: unknown, zone: string, deviceOf: (path: string) => string): Slot {
  const [device, ...bounds] = Array.isArray(written) ? written : [];
  if (!isName(device) || bounds.length !== 2) throw RequestFailure.malformed("a slot is [device, start, end]");
  const [start = 0, end = 0] = bounds.map((bound) => {
    const time = parseDate(bound, zone);
    if (time === undefined) throw RequestFailure.malformed(`${toJson(bound).slice(0, 80)} is not a date and time`);
    return time;
  });
  if (end < start) throw RequestFailure.malformed("a slot ends before it starts");
  const [from = "", to = ""] = bounds.map((bound) => (bound instanceof Date ? bound.toISOString() : String(bound)));
  return { device: deviceOf(device), start, end, written: [deviceOf(device), from, to] };
}

/** A single slot need not be in a list, and VOLTTRON 3.0 wraps a message in one more. */
function listOfSlots(written: unknown): unknown[] {
  if (written == null || written === "" || (Array.isArray(written) && written.flat().length === 0))
    throw new RequestFailure("MALFORMED_REQUEST_EMPTY");
  if (!Array.isArray(written)) throw RequestFailure.malformed("the request is not a list of slots", "TypeError");
  if (!Array.isArray(written[0])) return [written];
  return written.length === 1 && Array.isArray(written[0][0]) ? written[0] : written;
}

/** `deviceOf` gives the one spelling of a device's path. */
export function taskOf(
  request: ScheduleRequest,
  agent: string,
  zone: string,
  deviceOf: (path: string) => string,
): Task {
  const id = taskIdOf(request);
  if (request.priority == null) throw new RequestFailure("MISSING_PRIORITY");
  const priority = PRIORITIES.find((known) => known === request.priority);
  if (!priority) throw new RequestFailure("INVALID_PRIORITY");
  const written = listOfSlots(request.slots);
  if (written.length > MOST_SLOTS) throw RequestFailure.malformed(`a task has ${MOST_SLOTS} slots at most`);
  const slots = written.map((slot) => slotOf(slot, zone, deviceOf));
  if (conflictsWithSelf(slots)) throw new RequestFailure("REQUEST_CONFLICTS_WITH_SELF");
  return { id, agent, priority, slots, startsAt: Math.min(...slots.map((slot) => slot.start)) };
}
