import { join } from "node:path";
import t from "tap";
import { hashOf } from "../../src/common/tokens.ts";
import { State } from "../../src/store/state.ts";
import { addUser, PASSWORD, servedSite } from "../support/browser.ts";
import { fleet } from "../support/fleet.ts";
import { needs } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";
import { vipGateway } from "../support/vip.ts";

const HISTORIAN = "platform.historian";
const result = (topic) => [[{ topic, message: { Fault: 0 }, headers: { Date: "2020-01-01T00:00:00Z" } }]];
const insert = (topic) => ({ peer: HISTORIAN, method: "insert", args: result(topic) });
const VERIFY = { peer: HISTORIAN, method: "verify" };
const forbidden = { message: /needs (the role|a grant)/ };

const post = (url, path, headers, body) =>
  fetch(`${url}/api/v1/${path}`, {
    method: "POST",
    headers: { "X-Requested-With": "test", "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
  });
const bearer = (token) => ({ Authorization: `Bearer ${token.trim()}` });
const newToken = async (plenum, role) => bearer(await plenum.output("token", "create", role, "--role", role));

async function logIn(url, name) {
  const cookie = (await post(url, "session", {}, { name, password: PASSWORD })).headers.get("Set-Cookie");
  return { Cookie: cookie.split(";")[0] };
}

/** Stores a reader's token as the first release did, with no version. The gateway must not be running. */
async function oldToken({ home }) {
  const state = new State(join(home, "state.db"));
  state.put("tokens", hashOf("plenum_old"), { name: "old", role: "reader", created: "2026-01-01T00:00:00.000Z" });
  await state.saved();
  state.close();
  return bearer("plenum_old");
}

async function resultsIn(plenum) {
  await plenum.output("rpc", HISTORIAN, "flush");
  return (await plenum.json("rpc", HISTORIAN, "get_topic_list")).filter((topic) => topic.endsWith("/Fault")).sort();
}

t.test("over HTTP a reader stores nothing, and a token of the first release keeps its rights", async (t) => {
  const { plenum, gateway } = await servedSite(t, { vip: {} }, { roles: ["reader"] });
  await gateway.stop();
  const old = await oldToken(plenum);
  const [, url] = await (await plenum.run()).says(/Serving (\S+)\./);
  const visitors = {
    login: await logIn(url, "reader"),
    token: await newToken(plenum, "reader"),
    old,
    writer: await newToken(plenum, "writer"),
  };
  const statuses = (call) =>
    Promise.all(Object.entries(visitors).map(async ([name, its]) => (await post(url, "rpc", its, call(name))).status));
  t.same(await statuses((name) => insert(`analysis/${name}`)), [403, 403, 200, 200]);
  t.same(await resultsIn(plenum), ["old/Fault", "writer/Fault"]);
  t.same(await statuses(() => ({ peer: HISTORIAN, method: "get_topic_list" })), [200, 200, 200, 200]);
  t.same(await statuses(() => ({ peer: HISTORIAN, method: "get_not_listed" })), [403, 403, 404, 404]);
  t.same(await statuses(() => VERIFY), [403, 403, 403, 403]);
  const ownStore = (name) => [
    `${name === "login" ? "user:reader" : `token:${name.replace("token", "reader")}`}`,
    "a",
    "1",
  ];
  t.same(
    await statuses((name) => ({ peer: "config.store", method: "set_config", args: ownStore(name) })),
    [403, 403, 200, 200],
  );
  t.match(await plenum.json("token", "list"), [
    { name: "old", read_only: false },
    { name: "reader", read_only: true },
    { name: "writer", read_only: false },
  ]);
});

t.test("through Central a reader stores nothing, nor does an admin whom the gateway takes as one", async (t) => {
  const central = await fleet(t, []);
  await addUser(central.plenum, "reader", "reader");
  const [open, wary] = [await central.member("open"), await central.member("wary", { role: "reader" })];
  const [login, token, admin] = [
    await logIn(central.url, "reader"),
    await newToken(central.plenum, "reader"),
    await newToken(central.plenum, "admin"),
  ];
  const through = async (name, visitor, body, query = "") =>
    (await post(central.url, `fleet/gateways/${name}/api/v1/rpc${query}`, visitor, body)).status;
  t.same(
    [
      await through("open", login, insert("analysis/login")),
      await through("open", token, insert("analysis/token")),
      await through("open", token, { args: result("analysis/query") }, `?peer=${HISTORIAN}&method=insert`),
      await through("wary", admin, insert("analysis/lowered")),
      await through("open", admin, insert("analysis/admin")),
      await through("wary", login, { peer: HISTORIAN, method: "get_topic_list" }),
    ],
    [403, 403, 403, 403, 200, 200],
  );
  t.same([await through("open", login, VERIFY), await through("open", token, VERIFY)], [403, 403]);
  t.equal(await through("wary", admin, VERIFY), 403);
  t.same([await resultsIn(open), await resultsIn(wary)], [["admin/Fault"], []]);
});

const CHECKER = `import { defineAgent } from "plenum";
export default defineAgent({ name: "checker", start({ bus, rpc }) {
  rpc.export("report", () => bus.publish("analysis/comfort/zone1", { Fault: 1 }));
} });`;

t.test(
  "a VIP reader keeps its rights, and cannot pose as an agent, running or not",
  needs("python3-zmq"),
  async (t) => {
    const site = {
      name: "shop",
      agents: { checker: { use: "./checker.ts" }, faults: { use: "afdd", campus: "c", building: "b", unit: "rtu" } },
    };
    const grants = { guest: {}, anyone: { identity: undefined }, writer: { role: "writer" } };
    const { plenum, gateway, connect } = await vipGateway(t, grants, site, { "checker.ts": CHECKER });
    await plenum.output("rpc", "checker", "report");
    const poses = [
      ["analysis/comfort/zone1", { Fault: 0 }],
      ["analysis/Comfort/Zone1/all", { Fault: 0 }],
      ["analysis/comfort", { "zone1/Fault": 0 }],
      ["analysis/c/b/rtu/afdd", { Fault: 0 }],
      ["analysis/checker/new", { Fault: 0 }],
      ["record/checker/note", "all is well"],
      ["heartbeat/checker", "GOOD"],
      ["alerts/checker/shop_checker", "BAD"],
      ["alerts/driver/shop_platform_driver", "BAD"],
      ["analysis/own", { Fault: 0 }, { From: "checker" }],
      ["analysis/own", { Fault: 0 }, { AgentID: "Faults" }],
    ];
    async function tryEachPose(when) {
      const guest = connect("guest");
      for (const [topic, message, headers = {}] of poses) {
        t.match(String(await guest.publish(topic, message, headers)), /would pass for/, `${topic}, ${when}`);
        await t.rejects(guest.call(HISTORIAN, "insert", [[{ topic, message, headers }]]), forbidden);
      }
      return guest;
    }
    await (await tryEachPose("while they run")).process.stop();
    await gateway.stop();
    await plenum.run();
    await plenum.output("agent", "stop", "checker");
    await plenum.output("agent", "stop", "faults");
    const guest = await tryEachPose("after a restart, while they are stopped");
    for (const identity of ["checker", "Checker", "checker ", "platform_driver"])
      t.match(await connect("anyone", { identity }).hello(), { 4: "error", 6: /belongs to the gateway/ }, identity);
    const relayed = { visitor: { kind: "token", name: "x", role: "reader" }, method: "POST", path: "/api/v1/rpc" };
    const body = JSON.stringify(insert("analysis/comfort/zone1"));
    await t.rejects(guest.call("platform.fleet", "ask", ["request", { ...relayed, body, gzip: false }]), forbidden);

    await t.rejects(guest.call(HISTORIAN, "insert", result(`analysis${"/".repeat(100_000)}a`)), /to 1024 characters/);

    const writer = connect("writer");
    await writer.subscribe("analysis/comfort/zone2");
    const headers = { From: "guest" };
    await guest.ask("", "pubsub", "publish", "analysis/comfort/zone2", {
      bus: "",
      headers,
      message: { Fault: 1 },
      sender: "checker",
    });
    t.equal((await writer.delivery("analysis/comfort/zone2")).sender, "guest");
    t.equal(await guest.publish("heartbeat/guest/nobody", "GOOD"), 1, "only platform.health hears it");
    await guest.call(HISTORIAN, "insert", result("analysis/guest"));
    await guest.call("config.store", "set_config", ["guest", "a", "1"]);
    const stored = ["comfort/zone1/Fault", "comfort/zone2/Fault", "guest/Fault"];
    await eventually("its own results are stored", async () => String(await resultsIn(plenum)) === String(stored));
    t.match((await guest.call(HISTORIAN, "query", ["comfort/zone1/Fault"])).values, { length: 1, 0: { 1: 1 } });
    for (const peer of [guest, writer]) await t.rejects(peer.call(HISTORIAN, "verify"), /needs the role admin/);
    const asAdmin = { ...relayed, visitor: { ...relayed.visitor, role: "admin" }, body: JSON.stringify(VERIFY) };
    t.has(await guest.call("platform.fleet", "ask", ["request", { ...asAdmin, gzip: false }]), { status: 403 });
    await t.rejects(writer.call("platform.fleet", "ask", ["request", asAdmin]), /expected boolean.*\s+→ at gzip$/);
  },
);
