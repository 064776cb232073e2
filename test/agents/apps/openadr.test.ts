import { readFileSync } from "node:fs";
import t from "tap";
import { lengthOf } from "../../../agents/apps/openadr/events.ts";
import { openadrAgent } from "../../../agents/apps/openadr/index.ts";
import { messageIn } from "../../../agents/apps/openadr/xml.ts";
import { testSite } from "../../../src/testing.ts";
import { certificates } from "../../support/certificates.ts";
import { needs } from "../../support/needs.ts";
import { eventually } from "../../support/scratch.ts";
import { mockVtn } from "../../support/vtn.ts";

const EVENT = { id: "e1", start: "2026-07-15T19:00:00Z" };

async function venOf(vtn, keys = {}) {
  const site = await testSite({ now: "2026-07-15T13:00Z", timezone: "America/Chicago" });
  const agent = await site.start(openadrAgent, { vtn_url: vtn.url, ven_name: "shop <1> & co", ...keys });
  const until = (what, look) => eventually(what, () => site.advance("10s").then(look));
  const latest = (id) => site.published("openadr/event").findLast(({ message }) => message.id === id)?.message;
  return {
    site,
    agent,
    until,
    latest,
    answered: (answer) => until(answer, () => vtn.answers().includes(answer)),
    alarmed: (pattern) => until(pattern, () => pattern.test(agent.alarms())),
  };
}

t.test("it registers, publishes the guide's event, and follows changes, opting and cancellation", async (t) => {
  const vtn = mockVtn(t);
  vtn.distribute(EVENT);
  const { site, agent, until, latest, answered } = await venOf(vtn);
  await answered("200 e1 0 optIn");
  t.same(vtn.kinds().slice(0, 5), [
    "oadrQueryRegistration",
    "oadrCreatePartyRegistration",
    "oadrRegisterReport",
    "oadrRequestEvent",
    "oadrCreatedEvent",
  ]);
  t.equal(vtn.requests[1].path, "/OpenADR2/Simple/2.0b/EiRegisterParty");
  t.equal(messageIn(vtn.requests[1].body).text("oadr:oadrVenName"), "shop <1> & co");
  t.match(latest("e1"), {
    status: "far",
    mod_num: 0,
    start_at: "2026-07-15 14:00:00",
    end_at: "2026-07-15 18:00:00",
    level: 2,
    test: false,
    opt: "in",
  });

  await agent.call("opt_out", "e1");
  await answered("200 e1 0 optOut");
  await agent.restart();
  vtn.distribute(
    { ...EVENT, mod: 2, length: "PT1H30M" },
    { ...EVENT, id: "quiet", respond: "never", test: "yes", length: "PT0S" },
    { ...EVENT, id: "theirs", ven: "ven-2" },
    { id: "bad", start: "noon" },
  );
  await answered("200 e1 2 optOut");
  t.match(
    [latest("e1"), latest("quiet"), latest("theirs")],
    [{ end_at: "2026-07-15 15:30:00", opt: "out" }, { test: true, end_at: null }, undefined],
  );
  t.same(
    [...new Set(vtn.answers().filter((answer) => !answer.includes("e1")))],
    ["462 theirs 0 optOut", "454 bad 0 optOut"],
  );
  t.match(vtn.requests.findLast(({ body }) => body.includes("oadrVenName")).body, /registrationID>reg-1/);

  vtn.distribute({ ...EVENT, mod: 1 });
  await answered("450 e1 1 optOut");
  t.same([latest("e1").mod_num, latest("quiet").status], [2, "cancelled"], "one that is left out is cancelled");
  vtn.distribute({ ...EVENT, mod: 3, status: "cancelled" });
  await until("it is cancelled", () => latest("e1").status === "cancelled");
  await t.rejects(agent.call("opt_in", "e1"), /is over/);
  t.same(site.published("openadr/event")[0].headers, { "Content-Type": ["application/json"], requesterID: "openadr" });
});

t.test("an event starts and ends on time with the VTN out of reach, after the delay that it drew", async (t) => {
  const vtn = mockVtn(t);
  vtn.distribute({ ...EVENT, within: "PT30M" });
  const { site, agent, latest, answered } = await venOf(vtn, { poll_interval: "1h" });
  await answered("200 e1 0 optIn");
  const { start } = latest("e1");
  t.ok(start >= "2026-07-15T19:00" && start < "2026-07-15T19:30");
  vtn.queue.push(...Array(100).fill("down"));
  await agent.restart();
  await site.advance("7h");
  t.match(latest("e1"), { status: "active", start });
  await site.advance("4h");
  t.equal(latest("e1").status, "completed");
});

t.test("it registers again when asked or forgotten, and declines reports", async (t) => {
  const vtn = mockVtn(t);
  const { agent, until } = await venOf(vtn);
  const sent = (kind) => vtn.kinds().filter((other) => other === kind).length;
  for (const [at, message] of [
    ["oadrRequestReregistration"],
    ["oadrResponse", 463],
    ["oadrCancelPartyRegistration"],
  ].entries()) {
    vtn.say(...message);
    await until(`it registers after ${message}`, () => sent("oadrRequestEvent") === at + 2);
  }
  vtn.say("oadrCreateReport");
  await until("it is well", () => sent("oadrCreatedReport") === 1 && agent.alarms().length === 0);
  t.same([sent("oadrResponse"), sent("oadrCanceledPartyRegistration")], [1, 1]);
  t.ok(await (await venOf(vtn, { ven_name: "stranger" })).alarmed(/does not register "stranger"/));
});

t.test("a completed event gets no answer, and an answer that the VTN cannot take keeps no event out", async (t) => {
  const vtn = mockVtn(t);
  vtn.replies.oadrCreatedEvent = () => "Internal error";
  vtn.distribute(EVENT, { ...EVENT, id: "done", status: "completed" });
  const { site, until, latest } = await venOf(vtn);
  await until("it gives up", () => site.log.some((line) => /not sent again/.test(line)));
  t.same(vtn.answers(), Array(5).fill("200 e1 0 optIn"));
  vtn.distribute({ ...EVENT, id: "e2" });
  t.ok(await until("the next comes", () => latest("e2")));
});

t.test("entities, size and nesting are limited", async (t) => {
  t.throws(() => messageIn('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), /has a DTD/);
  t.throws(() => messageIn("<a>&b;</a>"), /not well-formed/);
  t.throws(() => messageIn("<a>".repeat(50_000)), /more than 40000 tags/);
  t.throws(() => messageIn("<html/>"), /no OpenADR 2.0b message/);
  t.same(["P1DT2H", "PT90M", "P0Y0M0DT0H1M0.5S", "P1W", "P1M", "-PT1H", ""].map(lengthOf), [
    93_600_000,
    5_400_000,
    60_500,
    604_800_000,
    undefined,
    undefined,
    undefined,
  ]);
  const vtn = mockVtn(t);
  vtn.queue.push(" ".repeat(2 << 20));
  const { site, until } = await venOf(vtn);
  t.ok(await until("it refuses", () => site.log.some((line) => /its reply is too long/.test(line))));
});

t.test("it shows its certificate, and checks the VTN's", needs("openssl"), async (t) => {
  const folder = certificates(t);
  const [ca, cert, key] = ["ca.crt", "server.crt", "server.key"].map((name) =>
    readFileSync(`${folder}/${name}`, "utf8"),
  );
  const vtn = mockVtn(t, { ca, cert, key, requestCert: true, rejectUnauthorized: true });
  const own = { cert: `${folder}/client.crt`, key: `${folder}/client.key` };
  await (await venOf(vtn, { ...own, ca: `${folder}/other.crt` })).alarmed(/name that certificate under "ca"/);
  await (await venOf(vtn, { ca: `${folder}/ca.crt` })).alarmed(/No new events can come/);
  t.equal(vtn.requests.length, 0);
  const { agent, until } = await venOf(vtn, { ...own, ca: `${folder}/ca.crt` });
  t.ok(await until("it is registered", async () => (await agent.call("status")).state === "ok"));
});
