import t from "tap";
import { clientOf, defineContract, defineService, returns, z } from "../../src/index.ts";
import { accessRulesOf } from "../../src/kernel/contract.ts";
import { whyNotCall } from "../../src/vip/policy.ts";
import { testKernel } from "../support/kernel.ts";

const contract = defineContract({
  methods: {
    add: { params: { a: z.number(), b: z.number().default(1) }, result: returns(), role: "reader" },
    wipe: {
      params: { name: z.string() },
      result: returns(),
      role: "admin",
      audit: { action: "wipe", what: "disk {name}" },
    },
    own: {
      params: { who: z.string() },
      result: returns(),
      role: "reader",
      guard: ({ args }, { identity }) => (args[0] === identity ? undefined : "Not yours."),
    },
    inner: { result: returns(), role: "writer", callers: { only: ["friend"], refusal: "Only for friends." } },
  },
});
const handlers = {
  add: ({ a, b }) => a + b,
  wipe({ name }) {
    if (name === "bad") throw new Error("it is busy");
  },
  own: () => 1,
  inner: (_, { caller }) => caller,
};

function running() {
  const parts = testKernel();
  const definition = defineService({ name: "server", contract, start: () => handlers });
  parts.supervisor.start({ identity: "server", definition, config: {} });
  return parts;
}

t.test("a service offers its contract's methods, to typed clients and by name alike", async (t) => {
  const { start, settle } = running();
  const { rpc } = start("client");
  const client = clientOf(rpc, "server");
  t.same(await settle(Promise.all([client.add({ a: 2 }), rpc.call("server", "add", 2, 3)])), [3, 5]);
  await t.rejects(settle(client.add({ a: "2" })), { code: "InvalidParams" });
  await t.rejects(settle(client.other()), { code: "MethodNotFound" });
  await t.rejects(settle(client.inner()), { code: "Forbidden", message: "Only for friends." });
  t.equal(await settle(clientOf(start("friend").rpc, "server").inner()), "friend");
});

t.test("an audited method is recorded with its caller and how it ended", async (t) => {
  const { start, settle } = running();
  const records = [];
  start("platform.actuator", ({ rpc }) => rpc.export("audit", (...record) => records.push(record)));
  const client = clientOf(start("client").rpc, "server");
  await settle(client.wipe({ name: "a" }));
  await t.rejects(settle(client.wipe({ name: "bad" })));
  await settle(client.add({ a: 1 }));
  t.same(records, [
    [{ who: "client", action: "wipe", what: "disk a" }, null],
    [{ who: "client", action: "wipe", what: "disk bad" }, "it is busy"],
  ]);
});

t.test("a caller from outside needs the method's role, and must pass its guard", async (t) => {
  const { kernel, start } = running();
  start("platform.usage", ({ rpc }) => rpc.export("undeclared", () => 1));
  const why = (role, method, args = [], peer = "server") =>
    whyNotCall({ role }, "me", peer, { method, args, kwargs: {} }, () => undefined, kernel.router);
  t.same([why("reader", "add"), why("admin", "wipe"), why("reader", "own", ["me"])], [undefined, undefined, undefined]);
  t.match(why("writer", "wipe"), /needs the role admin/);
  t.equal(why("admin", "own", ["another"]), "Not yours.");
  t.equal(why("reader", "inner"), "Only for friends.");
  t.match(
    why("writer", "undeclared", [], "platform.usage"),
    /needs the role admin/,
    "a built-in agent with no contract",
  );
  t.equal(accessRulesOf(contract).methods.own.role, "admin", "a child's guard cannot run in the gateway");
});
