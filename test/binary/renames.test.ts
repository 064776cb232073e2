// A gateway that forwards to a SQLite file and to a hub has two meters' names exchanged, and a third renamed.
import { join } from "node:path";
import t from "tap";
import { installation } from "../support/binary.ts";
import { destination, exportedLines, sqliteLines } from "../support/deliveries.ts";
import { eventually, freePort } from "../support/scratch.ts";
import { vipGateway } from "../support/vip.ts";

const meter = (value, renamed_from, points = { P: { value, units: `u${value}`, counter: true } }) => ({
  driver: "fake",
  interval: "100ms",
  points,
  renamed_from,
});
const ownersIn = (lines) => [...new Set(lines.map((line) => line.replace(/^\d+ /, "")))].sort();

t.test("a rename holds for the commands, the API, pinned charts, a database, a pull and a hub", async (t) => {
  const hub = await vipGateway(t, { shop: { publish: ["devices/s/"] } }, { devices: { "s/own": meter(9) } });
  const url = `http://127.0.0.1:${await freePort()}`;
  const site = {
    historian: { commit_interval: "100ms" },
    http: { listen: url.slice("http://".length) },
    forward: {
      file: { type: "sqlite", path: "copy.db" },
      hq: { type: "vip", url: `${hub.url}&secretkey=${hub.pairs.shop.secret}`, prefix: "s/", exclude: "record/*" },
    },
  };
  const shop = installation(t, { ...site, devices: { a: meter(1), b: meter(2), old: meter(3) } });
  shop.env.PLENUM_TOKEN = (await shop.output("token", "create", "hq", "--role", "writer")).trim();
  const api = (path, body) =>
    fetch(`${url}/api/v1/${path}`, {
      headers: { Authorization: `Bearer ${shop.env.PLENUM_TOKEN}`, "Content-Type": "application/json" },
      ...(body && { method: "POST", body: JSON.stringify(body) }),
    });
  const json = async (...args) => (await api(...args)).json();
  const pin = (topics) => json("charts", { title: "x", topics, type: "line", span_ms: 60_000, refresh_ms: 1000 });
  let gateway = await shop.run();
  await eventually("all are read", async () => (await json("topics?match=*/P")).length === 3);
  await pin(["a/P", "old/P"]);
  await shop.output("pull", url, "--into", "pulled.db");
  await shop.output("meter", "swap", "a/P", "--old", "1", "--new", "0");

  const renamed = meter(3, "old", { Q: { value: 3, renamed_from: "P" } });
  shop.writeSite({ ...site, devices: { a: meter(2, "b"), b: meter(1, "a"), new: renamed } });
  await shop.output("reload");
  await pin(["a/P"]);
  await shop.output("rpc", "platform.historian", "flush");
  await gateway.stop("SIGKILL");
  gateway = await shop.run();
  await gateway.says(/Serving/);
  shop.writeSite(site);
  await shop.output("reload");
  await shop.output("pull", url, "--into", "pulled.db");
  t.same(await json("topics?match=*/[PQ]"), ["a/P", "b/P", "new/Q"]);
  t.same(
    (await json("charts")).map(({ topics }) => topics),
    [["b/P", "new/Q"], ["a/P"]],
  );
  t.has(await json("history?topic=old/P&order=desc&limit=1"), { topic: "new/Q" });
  t.has(await json("history?topic=a/P&bucket=365d"), { metadata: { units: "u2" }, buckets: [{ min: 2, max: 2 }] });
  t.match(await (await api('history.csv?topics=["a/P"]')).text(), /^timestamp,topic,value\n(\S+,a\/P,2\n)+$/);
  await shop.output("rpc", "platform.historian", "flush");
  for (const name of ["file", "hq"]) await destination(shop, ({ backlog }) => backlog === 0, name);
  await shop.output("pull", url, "--into", "pulled.db");
  await gateway.stop("SIGTERM");

  const ofMeters = (lines) => lines.filter((line) => !/ (record|s\/own)\//.test(line));
  const lines = ofMeters(await exportedLines(shop));
  t.same(ownersIn(lines), ["a/P 2", "b/P 1", "new/Q 3"]);
  for (const file of ["copy.db", "pulled.db"]) t.same(ofMeters(sqliteLines(join(shop.folder, file))), lines, file);
  t.same(
    ofMeters(await exportedLines(hub.plenum)),
    lines.map((line) => line.replace(" ", " s/")),
    "the hub",
  );
  t.match(await shop.json("meter", "swaps"), [{ topic: "b/P" }]);
  t.match(await shop.output("query", "b/P"), /^timestamp,topic,value\n(\S+,b\/P,1\n)+$/);
  t.match(
    await shop.output("export", "--wide", "--topic", "*/[PQ]"),
    /^timestamp,a\/P,b\/P,new\/Q\n(\S+Z,2?,1?,3?\n)+$/,
  );
});
