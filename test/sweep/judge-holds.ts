// Judges the points of a restarted gateway. The ledger judges each write as the equipment takes it.

import { BRIEF } from "./equipment.ts";
import { ACTUATOR, ALARM_DELAY, until } from "./gateway.ts";

/** An alarm about a point's readings, or one that has cleared, sends nobody to release it. */
const isNamedIn = ({ agents }, topic) =>
  agents.some(({ alarms }) =>
    alarms.some(({ text }) => text.includes(topic) && /hold|held|overrid|releas/i.test(text)),
  );

/** An actuator that refuses is judged by what it leaves in the equipment. */
const ask = (gateway, ...args) => gateway.call(ACTUATOR, ...args).catch(() => undefined);

const listedTopics = async (gateway) => ((await ask(gateway, "holds", true)) ?? []).map(({ topic }) => topic);

/** A point to which nothing may be written has been released, or was never held. */
export async function judgeListedHolds(gateway, ledger) {
  const returned = (await listedTopics(gateway)).filter((topic) => !ledger.state.points[topic]?.allowed.length);
  if (returned.length > 0) ledger.fault("returned hold", `listed, and not held: ${returned.join(", ")}`);
}

/** Releases everything. Returns the topics that the gateway `released`, and how many it `named` in an alarm instead. */
export async function judgeReleases(gateway, ledger, { mayBeNamed }) {
  const isOverridden = (topic) => ledger.state.points[topic].value !== ledger.state.points[topic].resting;
  let status;

  /** Returns those that stay overridden with no alarm. */
  async function unsettled(topics) {
    async function look() {
      status = await gateway.status();
      return topics.filter((topic) => isOverridden(topic) && !(mayBeNamed && isNamedIn(status, topic)));
    }
    // A gateway that no longer lists a point has nothing more to do about it, but to raise an alarm.
    const isListed = (topic) => status.holds.some((hold) => hold.topic === topic);
    let left;
    await until(async () => {
      left = await look();
      return !left.some(isListed);
    });
    if (left.length === 0) return left;
    await until(async () => (await look()).length === 0, ALARM_DELAY);
    return look();
  }

  const unnamed = mayBeNamed ? ", and named in no alarm" : "";
  if ((await unsettled([BRIEF])).length > 0) ledger.fault("stuck hold", `${BRIEF} did not end by itself${unnamed}`);
  const released = (await ask(gateway, "release"))?.released ?? [];
  for (const topic of await listedTopics(gateway))
    released.push(...((await ask(gateway, "release", topic))?.released ?? []));
  const topics = Object.keys(ledger.state.points);
  const stuck = await unsettled(topics);
  if (stuck.length > 0) ledger.fault("stuck hold", `not released${unnamed}: ${stuck.join(", ")}`);
  return {
    released: topics.filter((topic) => released.includes(topic)),
    named: topics.filter(isOverridden).length - stuck.length,
  };
}
