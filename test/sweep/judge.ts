// Starts the binary on what a mishap left, and notes each broken promise in the ledger.
import { HISTORIAN, lineOf, withGateway } from "./gateway.ts";
import { judgeListedHolds, judgeReleases } from "./judge-holds.ts";
import { countAndFirst, judgeReadings, judgeValues } from "./judge-readings.ts";

async function verify(gateway, ledger) {
  try {
    await gateway.call(HISTORIAN, "verify");
  } catch (error) {
    // Release 377cf7f has no such method.
    if (error.code !== "MethodNotFound") ledger.fault("unusable history", `verify: ${error.message}`);
  }
}

async function judgeStart(gateway, ledger) {
  if (!(await gateway.polls())) ledger.fault("no polls", JSON.stringify((await gateway.status()).devices));
  await judgeListedHolds(gateway, ledger);
}

/** A repair must last: after a kill, nothing that was released comes back, and nothing that was stored is gone. */
async function judgeRestart(place, ledger, recording, { released, stored }) {
  for (const topic of released) ledger.noteRelease(topic);
  await withGateway(place, ledger, {}, async (gateway) => {
    await judgeStart(gateway, ledger);
    const readings = await gateway.queried();
    judgeValues(ledger, recording, "queried after another restart", readings);
    const gone = [...new Set(stored.map(lineOf)).difference(new Set(readings.map(lineOf)))];
    if (gone.length > 0) ledger.fault("lost reading", `after another restart: ${countAndFirst(gone)}`);
  });
}

/**
 * `terms.loss` is what may happen to acknowledged readings: "none", "announced" or "unchecked". With `mayBeNamed`, an
 * alarm can stand in for a release. `exports` and `restarts` each add a check that costs one more process.
 */
export async function judge(place, ledger, recording, terms) {
  Object.assign(ledger.equipment.cloud, { isUp: true, readings: [] });
  const startedAt = Date.now();
  const seen = await withGateway(place, ledger, {}, async (gateway) => {
    await verify(gateway, ledger);
    await judgeStart(gateway, ledger);
    const holds = await judgeReleases(gateway, ledger, terms);
    return { ...holds, ...(await judgeReadings(gateway, ledger, recording, { ...terms, startedAt })) };
  });
  if (!seen) return {};
  if (terms.restarts) await judgeRestart(place, ledger, recording, seen);
  return { named: seen.named, missing: seen.missing, isAnnounced: seen.isAnnounced };
}
