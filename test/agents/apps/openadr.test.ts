import { readFileSync } from "node:fs";
import t from "tap";
import { demandResponseAgent } from "../../../agents/apps/demand-response/index.ts";
import { openadrAgent } from "../../../agents/apps/openadr/index.ts";
import { lengthOf } from "../../../agents/apps/openadr/read-event.ts";
import { messageIn } from "../../../agents/apps/openadr/xml.ts";
import { testSite } from "../../../src/testing.ts";
import { certificates } from "../../support/certificates.ts";
import { needs } from "../../support/needs.ts";
import { eventually } from "../../support/scratch.ts";
import { mockVtn } from "../../support/vtn.ts";

const EVENT = { id: "e1", start: "2026-07-15T19:00:00Z" };
const RTU = { interval: "10m", points: { Cool: { value: 74, writable: true } } };

async function venOf(vtn, keys = {}) {
  const site = await testSite({ now: "2026-07-15T13:00Z", timezone: "America/Chicago", devices: { rtu: RTU } });
  const agent = await site.start(openadrAgent, { vtn_url: vtn.url, ven_name: "shop <1> & co", ...keys });
  const until = (what, look) => eventually(what, () => site.advance("10s").then(look));
  const latest = (id) => site.published("openadr/event").findLast(({ message }) => message.id === id)?.message;
  return {
    site,
    agent,
    until,
    latest,
    startPeaks: (more = {}) =>
      site.start(demandResponseAgent, { device: "rtu", cooling_stpt: "Cool", max_precool_hours: 0, ...more }),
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
  const { site, agent, until, latest } = await venOf(vtn);
  await until("it gives up", () => site.log.some((line) => /not sent again/.test(line)));
  t.same(vtn.answers(), Array(5).fill("200 e1 0 optIn"));
  t.match(agent.alarms(), [/may not have the answer to event "e1"/]);
  vtn.distribute({ ...EVENT, id: "e2" });
  await until("the next comes", () => latest("e2"));
  t.same(agent.alarms(), []);
});

t.test("a signal that is not understood is opted out of with an alarm, unless the site says otherwise", async (t) => {
  const vtn = mockVtn(t);
  const signals = [{ value: 2 }, { name: "CHARGE_STATE", type: "multiplier", value: 1 }];
  vtn.distribute({ ...EVENT, signals });
  const { agent, until, latest, answered } = await venOf(vtn);
  await answered("460 e1 0 optOut");
  t.match([latest("e1").opt, agent.alarms()], ["out", [/"e1" is opted out of: .*CHARGE_STATE.*"other_signals"/]]);
  await agent.call("opt_in", "e1");
  await answered("200 e1 0 optIn");
  t.match(agent.alarms(), [/opted in to on request/]);
  vtn.distribute({ ...EVENT, mod: 1, signals });
  await answered("460 e1 1 optOut");
  vtn.distribute({ ...EVENT, mod: 2 });
  await answered("200 e1 2 optIn");
  t.same(agent.alarms(), []);

  vtn.distribute({ ...EVENT, mod: 3, start: "later" });
  await answered("454 e1 3 optOut");
  t.equal(latest("e1").opt, "out", "the times that the VTN has changed are not kept to");
  vtn.distribute({ ...EVENT, mod: 4, start: "later", status: "cancelled" });
  await answered("200 e1 4 optIn");
  await until("the alarm ends with the event", () => agent.alarms().length === 0);

  vtn.distribute({ ...EVENT, id: "e2", signals });
  t.ok(await (await venOf(vtn, { other_signals: ["charge_state"] })).answered("200 e2 0 optIn"));
});

t.test(
  "its first answer is out for what the demand-response agent will not do, and follows new settings",
  async (t) => {
    const vtn = mockVtn(t);
    const { site, agent, answered, startPeaks } = await venOf(vtn);
    const peaks = await startPeaks({ min_level: 3 });
    const load = { name: "LOAD_DISPATCH", type: "setpoint", value: 0.04, unit: ["powerReal", "W", "M"] };
    const heaters = { name: "LOAD_CONTROL", type: "x-loadControlCapacity", value: 0, device: "Water_Heater" };
    vtn.distribute(EVENT);
    await answered("200 e1 0 optOut");
    t.same(agent.alarms(), [], "the site has chosen its min_level");
    vtn.distribute(EVENT, { ...EVENT, id: "load", signals: [load] }, { ...EVENT, id: "heaters", signals: [heaters] });
    await answered("200 heaters 0 optOut");
    t.notMatch(vtn.answers().join(), /optIn/);
    t.match(agent.alarms(), [/"load" is opted out of: for demand-response, .*40 kW.*"load_below".*1 more event/]);
    await peaks.stop();
    const changed = await startPeaks({ load_below: 50 });
    await site.advance("5m");
    await answered("200 load 0 optIn");
    await answered("200 e1 0 optIn");
    t.same((await agent.call("status")).events[1].agents, { "demand-response": null });
    const { events } = await changed.call("status");
    t.same(events.flatMap(({ id, dropped }) => (dropped ? [] : id)).sort(), ["e1", "load"]);

    const bid = { name: "BID_LOAD", type: "setpoint", intervals: [{ seconds: 0, value: 1 }] };
    await site.publish("openadr/event", { id: "ours", start_at: "2026-07-16 14:00", end_at: null, signals: [bid] });
    t.match(changed.alarms(), [/"ours" from .* is not followed/], "with no VEN to tell, it raises the alarm itself");
  },
);

t.test("an event that the demand-response agent has no room for is opted out of", async (t) => {
  const vtn = mockVtn(t);
  const { answered, startPeaks } = await venOf(vtn);
  await startPeaks();
  vtn.distribute(...Array.from({ length: 101 }, (_, at) => ({ ...EVENT, id: `e${at}` })));
  await answered("200 e100 0 optOut");
  t.equal(new Set(vtn.answers().filter((answer) => answer.endsWith("optIn"))).size, 100);
});

t.test("intervals are planned at their own starts, with normal running between them", async (t) => {
  const vtn = mockVtn(t);
  const { latest, answered, startPeaks } = await venOf(vtn);
  const peaks = await startPeaks({ price_above: 0.3 });
  const planned = async () =>
    (await peaks.call("status")).events
      .filter(({ dropped }) => !dropped)
      .map(({ start, end }) => [start, end].map((time) => new Date(time).toISOString().slice(11, 16)).join("-"));
  const price = (...intervals) => [
    {
      name: "ELECTRICITY_PRICE",
      type: "price",
      unit: ["currencyPerKWh", "USD", "c"],
      intervals: intervals.map(([time, value]) => ({ start: `2026-07-15T${time}:00Z`, length: "PT1H", value })),
    },
  ];
  vtn.distribute({ ...EVENT, length: "PT3H", signals: price(["22:29", 50], ["19:00", 10], ["20:00", 40]) });
  await answered("200 e1 0 optIn");
  t.match(latest("e1"), { end_at: "2026-07-15 18:29:00", signals: [{ unit: "USD/kWh", scale: 0.01 }] });
  t.same(await planned(), ["20:00-21:00", "22:29-23:29"]);
  vtn.distribute({ ...EVENT, mod: 1, signals: price(["21:29", 50]) });
  await answered("200 e1 1 optIn");
  t.same(await planned(), ["21:29-22:29"]);
  vtn.distribute({ ...EVENT, mod: 2, signals: price(["19:00", 50], ["21:00", 50]) });
  await answered("200 e1 2 optIn");
  vtn.distribute({ ...EVENT, mod: 3, status: "cancelled" });
  await answered("200 e1 3 optIn");
  t.same(await planned(), []);
});

function drawHalves(t) {
  const { random } = Math;
  Math.random = () => 0.5;
  t.teardown(() => Object.assign(Math, { random }));
}

t.test("a cancellation is confirmed with optIn, and ends what is under way after a random delay", async (t) => {
  drawHalves(t);
  const vtn = mockVtn(t);
  const { site, agent, until, latest, answered, startPeaks } = await venOf(vtn, { poll_interval: "1m" });
  const peaks = await startPeaks();
  const running = { start: "2026-07-15T12:00:00Z", within: "PT1H", status: "active" };
  const later = [
    {
      intervals: [
        { length: "PT45M", value: 0 },
        { length: "PT3H15M", value: 2 },
      ],
    },
  ];
  const events = [
    { ...running, id: "on" },
    { ...running, id: "declined" },
    { ...running, id: "waiting", signals: later },
    { ...EVENT, id: "far", within: "PT1H" },
  ];
  vtn.distribute(...events, { ...running, id: "absent" });
  await answered("200 absent 0 optIn");
  await agent.call("opt_out", "declined");
  await answered("200 declined 0 optOut");
  vtn.distribute(...events.map((event) => ({ ...event, mod: 1, status: "cancelled" })));
  await answered("200 declined 1 optIn");
  const statuses = () => ["on", "absent", "declined", "far"].map((id) => latest(id).status);
  t.same(statuses(), ["active", "active", "cancelled", "cancelled"]);
  const { end, cancelled } = latest("on");
  t.ok(cancelled && end > "2026-07-15T13:30" && end < "2026-07-15T13:45", end);
  const plans = (await peaks.call("status")).events.filter(({ dropped }) => !dropped);
  t.same(
    plans.map((plan) => `${plan.id} ${plan.end}`).sort(),
    ["absent", "on"].map((id) => `${id} ${Date.parse(end)}`),
  );
  const sent = vtn.answers().length;
  await agent.restart();
  await until("it answers again", () => vtn.answers().length > sent);
  t.match(latest("on"), { status: "active", end }, "a restart and a repeat draw no new delay");
  await site.advance("31m");
  t.same(statuses(), Array(4).fill("cancelled"));
});

t.test("an event that the VTN completes early keeps its delay, and does not come back", async (t) => {
  drawHalves(t);
  const vtn = mockVtn(t);
  const event = { id: "e1", start: "2026-07-15T12:00:00Z", length: "PT2H", within: "PT20M" };
  vtn.distribute(event, { ...EVENT, id: "far" });
  const { site, until, latest, answered } = await venOf(vtn, { poll_interval: "1m" });
  await answered("200 e1 0 optIn");
  vtn.distribute({ ...event, status: "completed" }, { ...EVENT, id: "far", status: "completed" });
  await until("its end moves", () => latest("e1").end < "2026-07-15T13:30");
  t.same([latest("e1").status, latest("far").status], ["active", "cancelled"]);
  await site.advance("80m");
  t.match(
    site
      .published("openadr/event")
      .flatMap(({ message }) => (message.id === "e1" ? message.status : []))
      .join(),
    /^(active,)+(completed,?)+$/,
  );
});

t.test(
  "only its own registration's cancellation is obeyed, and a bare response to a request lists no event",
  async (t) => {
    const vtn = mockVtn(t);
    vtn.distribute(EVENT);
    const { agent, until, latest, answered } = await venOf(vtn);
    await answered("200 e1 0 optIn");
    const codes = () =>
      vtn.requests.flatMap(({ body }) => /oadrCanceledPartyRegistration.*?responseCode>(\d+)/.exec(body)?.[1] ?? []);
    vtn.replies.oadrCanceledPartyRegistration = () => vtn.response(459);
    vtn.cancelRegistration("reg-2");
    await until("it polls on", () => codes().length === 1 && vtn.kinds().at(-1) === "oadrPoll");
    t.same([codes(), latest("e1").status, agent.alarms()], [["452"], "far", []]);
    vtn.cancelRegistration("reg-1");
    await until("it obeys", () => latest("e1").status === "cancelled");
    await until("the VTN lists it again", () => latest("e1").status === "far");
    t.same(codes(), ["452", "200"]);

    vtn.replies.oadrRequestEvent = () => vtn.response(500);
    await agent.restart();
    await until("it fails", () => agent.alarms().length > 0);
    t.equal(latest("e1").status, "far", "an error is no list");
    vtn.replies.oadrRequestEvent = () => vtn.response(200);
    t.ok(await until("it is cancelled", () => latest("e1").status === "cancelled"));
  },
);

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
  await (await venOf(vtn, { ca: `${folder}/ca.crt` })).alarmed(/No new events can come.*give "cert" and "key"/);
  t.equal(vtn.requests.length, 0);
  const { agent, until } = await venOf(vtn, { ...own, ca: `${folder}/ca.crt` });
  t.ok(await until("it is registered", async () => (await agent.call("status")).state === "ok"));
});

t.test("demand response that starts late takes the VEN's present events before it acts", async (t) => {
  const vtn = mockVtn(t);
  const event = { ...EVENT, start: "2026-07-15T13:01:00Z" };
  vtn.distribute(event);
  const { site, agent, until, latest, startPeaks } = await venOf(vtn);
  await until("the event", () => latest("e1"));
  const peaks = await startPeaks();
  await site.advance("1s");
  t.match((await peaks.call("status")).events, [{ id: "e1", dropped: null }], "one that came before it started");
  await peaks.stop();
  await agent.call("opt_out", "e1");
  await site.advance("61s");
  await startPeaks();
  await site.advance("30s");
  const audited = site.published("record/audit").map(({ message }) => `${message.action} ${message.what}`);
  t.same(audited, ["opt out event e1"], "and it holds nothing for the saved one");
});
