import { TRACE_LEASE } from "../../../agents/core/driver/tracer.ts";
import { servicesOf } from "../../../agents/core/services.ts";
import { SECOND } from "../../common/duration.ts";
import { toJson } from "../../common/json.ts";
import { printable } from "../../common/text.ts";
import type { Frame } from "../../drivers/device.ts";
import { Client } from "../../gateway/control-client.ts";
import { sleep, systemClock } from "../../kernel/clock.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { formatFrame, LiveView, print, printJson, tell } from "../support/output.ts";
import { controlOf } from "../support/services.ts";
import { deviceLines, gatewayLines } from "../support/status-text.ts";

async function statusOf(client: Client, device: string | undefined): Promise<{ data: object; lines: () => string[] }> {
  if (device === undefined) {
    const status = await controlOf(client).status();
    return { data: status, lines: () => gatewayLines(status) };
  }
  const detail = await servicesOf(client).driver.device_status({ path: device });
  return { data: detail, lines: () => deviceLines(detail) };
}

/** Until the gateway stops, or Ctrl-C. */
async function repeat(client: Client, every: number, work: () => Promise<unknown>): Promise<void> {
  const ended = new AbortController();
  client.ended.then((reason) => ended.abort(reason));
  for (;;) {
    ended.signal.throwIfAborted();
    await work();
    await sleep(systemClock, every, ended.signal);
  }
}

async function showFrames(client: Client, device: string | undefined, json: boolean): Promise<void> {
  const path =
    device === undefined ? undefined : (await servicesOf(client).driver.device_status({ path: device })).path;
  await client.subscribe(`trace/${path ?? ""}`, async ({ topic, headers, message }) => {
    const source = topic.slice("trace/".length);
    if (path !== undefined && source !== path) return;
    const time = String(headers.TimeStamp);
    await print(
      json
        ? toJson({ time, device: source, ...(message as Frame) })
        : printable(`${time.slice(11, 23)} ${source} ${formatFrame(message as Frame)}`),
    );
  });
  tell("Frames from the next poll on, with times in UTC. Ctrl-C ends it.");
  await repeat(client, TRACE_LEASE / 3, () => servicesOf(client).driver.trace());
}

async function showStatus(
  options: CommonOptions & { watch?: boolean; trace?: boolean },
  device: string | undefined,
): Promise<void> {
  using client = await Client.connect(homeToAsk(options));
  if (options.trace) return await showFrames(client, device, options.json ?? false);
  if (!options.watch) {
    const { data, lines } = await statusOf(client, device);
    return options.json ? printJson(data) : print(...lines());
  }
  const view = new LiveView();
  return await repeat(client, SECOND, async () => {
    const { data, lines } = await statusOf(client, device);
    await (options.json ? print(toJson(data)) : view.show(lines()));
  });
}

export const status: DefineCommand = (program) =>
  program
    .command("status")
    .description("show how devices and destinations are doing, or one device's points")
    .argument("[device]", "a device's path")
    .option("--watch", "keep it up to date")
    .option("--trace", "show frames as they pass")
    .action(action(showStatus));
