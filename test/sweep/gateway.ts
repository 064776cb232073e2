// Runs the binary, and talks to it over its control socket, which costs far less than a command does.

import { toJson } from "../../src/common/json.ts";
import { parseTimestamp } from "../../src/common/time.ts";
import { Client } from "../../src/gateway/control-client.ts";
import { Home } from "../../src/store/home.ts";
import { launch } from "../support/processes.ts";

export const [ACTUATOR, HISTORIAN] = ["platform.actuator", "platform.historian"];

/** Milliseconds. It only ends a wait in a trial that has already failed. */
const PATIENCE = Number(process.env.PATIENCE ?? 20_000);

/** A gateway that lives for a second spends much of it compiling, which these variables can turn off. */
const ENGINE_SETTINGS = Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith("BUN_JSC_")));

/** Milliseconds that an alarm may take to follow its cause. */
export const ALARM_DELAY = 2000;

export const lineOf = ({ time, topic, value }) => `${time} ${topic} ${toJson(value)}`;

/** Resolves with what `look` gives once that is truthy, or with nothing if it never is. */
export async function until(look, patience = PATIENCE) {
  const end = performance.now() + patience;
  for (let pause = 10; performance.now() < end; pause = Math.min(1.2 * pause, 250)) {
    const result = await look();
    if (result) return result;
    await Bun.sleep(pause);
  }
}

/** `place` has the `binary`, the `folder` with the site file, and the `home`. Its alarms and log go in the ledger. */
export async function startGateway({ binary, folder, home }, ledger, cardEnv = {}) {
  const env = { PATH: "/usr/bin:/bin", HOME: folder, PLENUM_HOME: home, ...ENGINE_SETTINGS };
  const spawn = (args, more) => launch({ teardown() {} }, binary, args, { cwd: folder, env: { ...env, ...more } });
  const running = spawn(["run"], cardEnv);
  // A job that crashes must not leave its gateway running.
  const kill = () => running.signal("SIGKILL");
  process.on("exit", kill);
  running.exited.then(() => process.off("exit", kill));
  const said = () => running.stdout + running.stderr;
  running.exited.then(() => ledger.logs.push(said()));
  const isUp = () => said().includes("is running:");
  await until(() => isUp() || running.child.exitCode !== null || running.child.signalCode !== null);
  const client = isUp() && (await Client.ifRunning(new Home(home)).catch(() => undefined));
  if (!client) throw new Error(`It did not start (${await running.stop()}): ${said().trim().slice(-400)}`);

  async function status() {
    const status = await client.call("control", "status");
    for (const { alarms } of status.agents) for (const { text } of alarms) ledger.alarms.add(text);
    return status;
  }

  async function stop(signal = "SIGKILL") {
    client[Symbol.dispose]();
    const deadline = setTimeout(kill, PATIENCE);
    await running.stop(signal);
    clearTimeout(deadline);
  }

  return {
    said,
    status,
    stop,
    [Symbol.asyncDispose]: () => stop(),
    call: (...args) => client.call(...args),
    subscribe: (...args) => client.subscribe(...args),
    /** Waits until every device has been read. */
    polls: () =>
      until(async () => {
        const { devices } = await status();
        return devices.length > 0 && devices.every(({ polls, failed_polls }) => polls > failed_polls);
      }),
    async queried() {
      const { values = {} } = await client.call(HISTORIAN, "query", await client.call(HISTORIAN, "get_topic_list"));
      return Object.entries(values).flatMap(([topic, pairs]) =>
        pairs.map(([time, value]) => ({ time: parseTimestamp(time), topic, value })),
      );
    },
    /** A line for each key of each topic's metadata. */
    async metadata() {
      const byTopic = await client.call(
        HISTORIAN,
        "get_topics_metadata",
        await client.call(HISTORIAN, "get_topic_list"),
      );
      return Object.entries(byTopic).flatMap(([topic, keys]) =>
        Object.entries(keys ?? {}).map(([key, value]) => `${topic} ${key} ${toJson(value)}`),
      );
    },
    /** What `export` prints, whatever its status. */
    async exported() {
      const command = spawn(["export", "--format", "ndjson"]);
      await command.exited;
      const rows = command.stdout.split("\n").filter(Boolean).map(JSON.parse);
      return rows.map(({ timestamp, topic, value }) => ({ time: parseTimestamp(timestamp), topic, value }));
    },
  };
}

/** Kills the gateway after `work`, and returns its result. A gateway that does not start or answer is a fault. */
export async function withGateway(place, ledger, cardEnv, work) {
  await using gateway = await startGateway(place, ledger, cardEnv).catch(({ message }) =>
    ledger.fault("no start", message),
  );
  if (!gateway) return;
  try {
    return await work(gateway);
  } catch ({ message }) {
    ledger.fault("no answer", `${message} ${gateway.said().trim().slice(-400)}`);
  }
}
