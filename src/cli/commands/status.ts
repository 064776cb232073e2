import { TRACE_LEASE } from "../../../agents/core/driver/tracer.ts";
import { servicesOf } from "../../../agents/core/services.ts";
import { SECOND } from "../../common/duration.ts";
import { PlenumError } from "../../common/errors.ts";
import { toJson } from "../../common/json.ts";
import { parseTagFilter } from "../../common/tags.ts";
import { printable } from "../../common/text.ts";
import type { Frame } from "../../drivers/device.ts";
import { Client } from "../../gateway/control-client.ts";
import { sleep, systemClock } from "../../kernel/clock.ts";
import { lacksTags } from "../../site/tagged-points.ts";
import { action, type CommonOptions, type DefineCommand, homeToAsk } from "../support/command.ts";
import { formatFrame, LiveView, print, printJson, tell } from "../support/output.ts";
import { controlOf } from "../support/services.ts";
import { deviceLines, gatewayLines } from "../support/status-text.ts";
import { tagOption } from "../support/tag-option.ts";

type Options = CommonOptions & { watch?: boolean; trace?: boolean; tag?: string[] };

/** Throws if no point has the tags. */
async function requireTagged(client: Client, device: string | undefined, tag: string[]): Promise<void> {
  const { driver } = servicesOf(client);
  if ((await driver.get_points_page({ device, tag, limit: 1 })).total > 0) return;
  const where = device === undefined ? "" : ` of ${device}`;
  throw new PlenumError("UnknownTag", `No point${where} ${lacksTags(parseTagFilter(tag), await driver.get_tags())}`);
}

async function statusOf(
  client: Client,
  device: string | undefined,
  { tag }: Options,
): Promise<{ data: object; lines: () => string[] }> {
  if (device === undefined) {
    const status = await controlOf(client).status({ tag });
    return { data: status, lines: () => gatewayLines(status, parseTagFilter(tag)) };
  }
  const detail = await servicesOf(client).driver.device_status({ path: device, tag });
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

async function showFrames(client: Client, device: string | undefined, { json, tag }: Options): Promise<void> {
  const path =
    device === undefined ? undefined : (await servicesOf(client).driver.device_status({ path: device })).path;
  const tagged = tag && new Set((await servicesOf(client).driver.status({ tag })).map((one) => one.path));
  await client.subscribe(`trace/${path ?? ""}`, async ({ topic, headers, message }) => {
    const source = topic.slice("trace/".length);
    if ((path !== undefined && source !== path) || tagged?.has(source) === false) return;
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

async function showStatus(options: Options, device: string | undefined): Promise<void> {
  using client = await Client.connect(homeToAsk(options));
  if (options.tag) await requireTagged(client, device, options.tag);
  if (options.trace) return await showFrames(client, device, options);
  if (!options.watch) {
    const { data, lines } = await statusOf(client, device, options);
    return options.json ? printJson(data) : print(...lines());
  }
  const view = new LiveView();
  return await repeat(client, SECOND, async () => {
    const { data, lines } = await statusOf(client, device, options);
    await (options.json ? print(toJson(data)) : view.show(lines()));
  });
}

export const status: DefineCommand = (program) =>
  program
    .command("status")
    .description("show how devices and destinations are doing, or one device's points")
    .argument("[device]", "a device's path")
    .addOption(tagOption("devices and points"))
    .option("--watch", "keep it up to date")
    .option("--trace", "show frames as they pass")
    .action(action(showStatus));
