// Two pyzmq clients, over TCP with CURVE, through the compiled binary.
import { PYTHON } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { vipGateway } from "../support/vip.ts";
import { bench, report, usageOf } from "./measure.ts";

const COUNT = 300_000;
const { gateway, address, serverkey, pairs } = await vipGateway(bench, { sender: {}, receiver: {} });
const start = (name, style) =>
  launch(bench, PYTHON, [
    `${import.meta.dir}/vip_client.py`,
    name,
    style,
    String(COUNT),
    address,
    serverkey,
    pairs[name].public,
    pairs[name].secret,
  ]);

for (const [style, title] of [
  ["peer", "from one peer to another"],
  ["pubsub", "published, each with its reply, to one subscriber"],
]) {
  const receiver = start("receiver", style);
  await receiver.says(/ready/);
  const before = usageOf(gateway.pid);
  const sender = start("sender", style);
  if ((await receiver.exited) !== 0 || (await sender.exited) !== 0) throw new Error(receiver.stderr + sender.stderr);
  const after = usageOf(gateway.pid);
  report(`VIP: ${COUNT} pipelined messages, ${title}`, {
    "messages a second": Math.round(sender.stdout),
    "the gateway's CPU, microseconds a message": (1e6 * (after.cpu - before.cpu)) / COUNT,
    "MiB of memory (PSS)": after.memory,
  });
}
await bench.end();
