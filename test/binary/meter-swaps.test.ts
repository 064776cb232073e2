import { mkdirSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { History } from "../../src/store/history.ts";
import { installation } from "../support/binary.ts";
import { cardUnder } from "../support/card.ts";
import { record } from "../support/history.ts";
import { HOUR } from "../support/meters.ts";
import { needs } from "../support/needs.ts";
import { eventually } from "../support/scratch.ts";

const TOPIC = "a1/Energy";
const SWAP = ["meter", "swap", TOPIC, "--old", "5240", "--new", "900", "--at", "2025-11-02"];
const DAY = ["report", "energy", "--from", "2025-11-02", "--to", "2025-11-03"];

/** Its meter uses 10 kWh an hour, and is exchanged at midnight of UTC, on the day before Chicago's day of 25 hours ends. */
function metered(t, keys) {
  const points = { Energy: { value: 1620, units: "kWh", counter: true } };
  const plenum = installation(t, { ...keys, devices: { a1: { driver: "fake", points } } });
  mkdirSync(plenum.home);
  using history = new History(join(plenum.home, "history.db"));
  for (let hour = -24; hour <= 72; hour++)
    history.append(
      record(Date.UTC(2025, 10, 3) * 1000 + hour * HOUR, { Energy: (hour < 0 ? 5240 : 900) + 10 * hour }, "a1"),
    );
  history.commitNow();
  return plenum;
}

t.test("a swap is recorded on a stopped gateway, and is in its backup", async (t) => {
  const plenum = metered(t, { timezone: "America/Chicago" });
  t.match(
    await plenum.output(...DAY),
    /a1\/Energy +2025-11-02 +2025-11-03 +240 kWh +10 kW .* 96%\n.*Unexplained jump/s,
  );
  t.match(await plenum.output(...SWAP), /from 5230 at 2025-11-02T17:00:00-06:00 to 900 at .*\. 10 is counted/);
  t.match(
    await plenum.output(...DAY, "--csv"),
    /\na1\/Energy,2025-11-02T00:00:00-05:00,2025-11-03T00:00:00-06:00,250,kWh,10,/,
  );
  await plenum.output("backup", "copy.tar");
  await plenum.output("meter", "unswap", TOPIC, "--at", "2025-11-02");
  t.same(await plenum.json("meter", "swaps"), []);
  await plenum.output("restore", "copy.tar", "--force");
  t.match(await plenum.json(...DAY), [{ consumption: 250, coverage: 1 }]);
  t.match(await plenum.plenum(...SWAP.with(4, "52400")), { status: 0, stderr: /no readings fit/ });
  t.match(await plenum.plenum(...DAY, "--by", "week"), { status: 2, stderr: /not "week"/ });
});

t.test(
  "a running gateway audits a swap, keeps it through a kill, and refuses one that it cannot save",
  needs("gcc"),
  async (t) => {
    const plenum = metered(t, {});
    plenum.env.TZ = "America/Chicago";
    const card = cardUnder(t, plenum);
    const gateway = await card.run();
    plenum.env.TZ = "Asia/Tokyo";
    card.set({ only: "state.db", writeError: "EIO" });
    t.match(await plenum.plenum(...SWAP), { status: 1, stdout: /^$/ });
    card.heal();
    t.same(await plenum.json("rpc", "platform.energy", "swaps"), []);
    await eventually("the card is written again", () => plenum.output(...SWAP));
    t.match(
      await plenum.json(...DAY),
      [{ from: "2025-11-02T00:00:00-05:00", consumption: 250 }],
      "the zone is the gateway's",
    );
    t.match(await plenum.output("query", "record/audit"), /record meter swap.*a1\/Energy, from 5240 to 900/);
    await gateway.stop("SIGKILL");
    t.match(await plenum.plenum("meter", "swaps"), { stdout: /a1\/Energy +2025-11-02T00:00:00-05:00 +5240 +900/ });
    t.match((await plenum.plenum(...DAY)).stderr, /has no "timezone", so .* Asia\/Tokyo/);
  },
);
