// Agents of VOLTTRON 3.0 and 2, with pyzmq in their place.

import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { attempt } from "../../src/common/errors.ts";
import { agentRow, alarmsOf } from "../support/agents.ts";
import { needs, PYTHON } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";
import { vipGateway, zmqPeer } from "../support/vip.ts";

const ZMQ = needs("python3-zmq");
const old = (...args) => ({ exec: [PYTHON, join(import.meta.dir, "../support/peers/old_agent.py"), ...args] });

t.test(
  "exec programs with no keys join under their own identity and role, and one that cannot is shown",
  ZMQ,
  async (t) => {
    const agents = {
      three: old(),
      two: old("legacy"),
      named: old("its.own"),
      reader: { ...old("legacy"), vip_role: "reader" },
      refused: old("platform.historian"),
      quiet: { exec: ["sleep", "600"] },
    };
    const { plenum, gateway, connect, site, reload } = await vipGateway(t, { w: {} }, { agents });
    for (const name of ["three", "two", "named", "reader"])
      t.match(await agentRow(plenum, name, ({ joined }) => joined), { health: "GOOD" }, name);
    const watcher = connect("w");
    await watcher.subscribe(["answer", "devices/"]);
    const sendersOn = (topic) =>
      watcher.heard.filter((frames) => frames[6] === topic).map((frames) => JSON.parse(frames[7]).sender);
    await eventually("all have subscribed", async () => (await watcher.publish("ask", "nowhere")) >= 4);

    const impostor = zmqPeer(t, { address: `ipc://@${plenum.home}/run/vip.socket`, identity: "three" });
    t.match((await impostor.hello())[6], /belongs to the gateway/);
    await watcher.publish("ask", "devices/x/all");
    await gateway.says(/Refused a message from reader\. Publishing on devices\/x\/all needs a grant/);
    await eventually("the writers have answered", () => sendersOn("devices/x/all").length >= 3);
    t.same(sendersOn("devices/x/all").sort(), ["its.own", "three", "two"]);

    const refused = await agentRow(plenum, "refused", ({ health }) => health === "BAD");
    t.match(alarmsOf(refused), /refused runs, but has not joined the bus.*platform.historian belongs to the gateway/);
    t.match(gateway.stderr, /warn +refused: refused runs, but has not joined/);
    t.match(await agentRow(plenum, "quiet"), { joined: false, health: "GOOD" });
    for (const words of [["status"], ["agent", "status"]])
      t.match(await plenum.output(...words), /refused +.*running.*, not on the bus +BAD/);

    site.vip.listen = [];
    await reload();
    await plenum.output("rpc", "platform.vip", "status");
    for (const name of ["three", "two"])
      t.match(await agentRow(plenum, name, ({ joined }) => joined), { restarts: 0 }, `${name} joins a new VIP server`);
  },
);

t.test("the abstract sockets take clients with no keys, with the local role", ZMQ, async (t) => {
  const { plenum, gateway, connect } = await vipGateway(t, { w: {} });
  const at = (name) => `ipc://@${plenum.home}/run/${name}`;
  const [watcher, three] = [connect("w"), zmqPeer(t, { address: at("vip.socket"), identity: "three" })];
  await watcher.subscribe("news");
  await t.rejects(three.call("pubsub", "pubsub.publish", ["openadr/event", {}, {}]), /needs the role writer/);
  t.match(gateway.stderr, /Refused a message from three.*"vip: local_role"/);
  // Longer than the kernel's buffers, so that the relay has to wait for room both ways.
  const long = "0123456789".repeat(300_000);
  await three.subscribe("news/long");
  await three.publish("news/long", long);
  t.ok((await three.delivery("news/long")).message === long);
  await three.process.stop();
  await eventually("it has left", async () => !(await watcher.ask("", "peerlist", "list")).includes("three"));

  const two = zmqPeer(t, { type: "PUSH", address: at("publish") });
  const listener = zmqPeer(t, { type: "SUB", address: at("subscribe"), subscribe: "news/old" });
  await eventually("it has subscribed", async () => (await watcher.publish("news/old/first", { a: 1 })) > 1);
  t.same(await listener.next(), ["news/old/first", '{"Content-Type":"application/json"}', '{"a":1}']);
  const json = '{"Content-Type": "application/json"}';
  for (const topic of ["devices/x/all", "news/old/float"]) two.sendFrames(topic, json, "60.0");
  two.sendFrames("news/old/bad", json, "{");
  t.match(await watcher.delivery("news/old/float"), { sender: "pubsub.legacy", message: 60 });
  t.same(await listener.next(([topic]) => topic === "news/old/float"), ["news/old/float", json, "60.0"]);
  await gateway.says(/Refused a message from pubsub.legacy. Publishing on devices.*Dropped a message.*news\/old\/bad/s);
});

t.test("the relay's own addresses admit no other process", ZMQ, async (t) => {
  const { plenum, gateway } = await vipGateway(t, {}, { agents: { three: old() } });
  await agentRow(plenum, "three", ({ joined }) => joined);
  const addresses = abstractAddressesOf(gateway.child.pid).filter((address) => /@plenum-[\da-f-]{36}$/.test(address));
  t.equal(addresses.length, 2, "one for children with keys, and one that the relay passes this child to");
  for (const address of addresses) await zmqPeer(t, { address, identity: "other" }).process.says(/disconnected/);
});

/** Of the sockets that this process listens on. */
function abstractAddressesOf(pid) {
  const links = readdirSync(`/proc/${pid}/fd`).map((fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)));
  return readFileSync("/proc/net/unix", "utf8")
    .split("\n")
    .map((line) => line.split(/ +/))
    .filter(([, , , flags, , , inode]) => flags === "00010000" && links.includes(`socket:[${inode}]`))
    .map((fields) => `ipc://${fields[7]}`);
}
