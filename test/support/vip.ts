import { join } from "node:path";
import { createInterface } from "node:readline";
import { pairOf } from "../../src/common/curve.ts";
import { asciiJson, fromJson, toJson } from "../../src/common/json.ts";
import { installation } from "./binary.ts";
import { PYTHON } from "./needs.ts";
import { launch } from "./processes.ts";
import { eventually, freePort } from "./scratch.ts";

const frameOf = (part) => (typeof part === "string" ? part : asciiJson(toJson(part)));

/** A socket of pyzmq's. A frame that is not text goes as JSON. */
export function zmqPeer(t, options) {
  const process = launch(t, PYTHON, [join(import.meta.dir, "peers/zmq_peer.py"), JSON.stringify(options)], {
    stdio: "pipe",
  });
  const heard = [];
  createInterface({ input: process.child.stdout }).on("line", (line) => heard.push(JSON.parse(line)));
  process.child.stdin.on("error", () => {});
  const sendFrames = (...frames) => process.child.stdin.write(`${JSON.stringify(frames.map(frameOf))}\n`);
  const send = (peer, id, subsystem, ...args) => sendFrames(peer, "VIP1", "", id, subsystem, ...args);
  /** Takes the first message that passes `test` out of those heard. */
  const next = (test = () => true) =>
    eventually(`a message has ${test}`, () => {
      const at = heard.findIndex(test);
      if (at < 0) throw new Error(`It heard ${JSON.stringify(heard).slice(-2000)} ${process.stderr}`);
      return heard.splice(at, 1)[0];
    });
  let count = 0;
  function ask(peer, subsystem, ...args) {
    const id = `ask.${++count}`;
    send(peer, id, subsystem, ...args);
    return next((frames) => frames[3] === id && frames[5] !== "publish");
  }
  return {
    process,
    heard,
    sendFrames,
    send,
    next,
    ask,
    hello: () => ask("", "hello", "hello"),
    subscribe: (prefix) => ask("", "pubsub", "subscribe", { prefix, bus: "" }),
    /** Resolves with the count of subscribers, or the error's number and text. */
    async publish(topic, message, headers = {}) {
      const [, , , , subsystem, first, second] = await ask("", "pubsub", "publish", topic, {
        bus: "",
        headers,
        message,
      });
      return subsystem === "error" ? `${first} ${second}` : Number(second);
    },
    delivery: async (topic) => fromJson((await next((frames) => frames[5] === "publish" && frames[6] === topic))[7]),
    async call(peer, method, params) {
      const [, , , , subsystem, body, text] = await ask(peer, "RPC", { jsonrpc: "2.0", id: "1", method, params });
      if (subsystem === "error") throw new Error(`${body} ${text}`);
      const { result, error } = fromJson(body);
      if (error) throw Object.assign(new Error(error.data.detail), error.data["exception.py"], { code: error.code });
      return result;
    },
    /** Answers the next call of `method`, and resolves with that call. */
    async answer(method, result = null) {
      const [peer, , user, id, , body] = await next(
        (frames) => frames[4] === "RPC" && frames[5].includes(`"${method}"`),
      );
      send(peer, id, "RPC", { jsonrpc: "2.0", id: fromJson(body).id, result });
      return { peer, user, params: fromJson(body).params };
    },
  };
}

/** A running gateway that lists a key for each of `grants`, under that identity unless the grant says otherwise. */
export async function vipGateway(t, grants, { vip, ...keys } = {}, files = {}) {
  const address = `tcp://127.0.0.1:${await freePort()}`;
  const pairs = Object.fromEntries(Object.keys(grants).map((name) => [name, pairOf()]));
  const allow = Object.entries(grants).map(([identity, grant]) => ({
    key: pairs[identity].public,
    identity,
    ...grant,
  }));
  const site = { ...keys, vip: { listen: address, allow, ...vip } };
  const plenum = installation(t, site, files);
  const serverkey = (await plenum.output("serverkey")).trim();
  return {
    plenum,
    site,
    pairs,
    address,
    serverkey,
    gateway: await plenum.run(),
    url: `${address}?serverkey=${serverkey}`,
    connect: (name, more) => zmqPeer(t, { address, serverkey, keys: pairs[name], identity: name, ...more }),
    async reload() {
      plenum.writeSite(site);
      await plenum.output("reload");
    },
  };
}
