// Readings as lines of text, so that what arrived anywhere can be compared with what `export` prints.
import { fromJson, toJson } from "../../src/common/json.ts";
import { parseTimestamp } from "../../src/common/time.ts";
import { Sqlite } from "../../src/host/sqlite.ts";
import { eventually } from "./scratch.ts";

export const line = (time, topic, value) => `${parseTimestamp(time)} ${topic} ${toJson(value)}`;

export const ndjsonLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map(fromJson)
    .map(({ timestamp, topic, value }) => line(timestamp, topic, value))
    .sort();

export const exportedLines = async (plenum) => ndjsonLines(await plenum.output("export", "--format", "ndjson"));

export function sqliteLines(path) {
  const copy = new Sqlite(path);
  const rows = copy.all("SELECT * FROM data JOIN topics USING (topic_id)");
  copy.close();
  return rows.map((row) => line(row.ts, row.topic_name, fromJson(row.value_string))).sort();
}

/** Waits until a destination's status satisfies `test`, and returns it. */
export const destination = (plenum, test, name) =>
  eventually(`the destination has ${test}`, async () => {
    const status = (await plenum.json("status")).destinations.find((known) => known.name === (name ?? known.name));
    if (!test(status)) throw new Error(toJson(status));
    return status;
  });

/** A stop waits only 2 s for a destination, so this ends the polls and lets it catch up first. */
export async function stopWhenDelivered(plenum, gateway, site, name) {
  plenum.writeSite({ ...site, devices: {} });
  await plenum.output("reload");
  await plenum.output("rpc", "platform.historian", "flush");
  await destination(plenum, ({ backlog }) => backlog === 0, name);
  await gateway.stop("SIGTERM");
  plenum.writeSite(site);
}
