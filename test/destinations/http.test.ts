// Services that have no server to run here, against the requests that their documentation gives.
import { gunzipSync } from "node:zlib";
import t from "tap";
import { kindOf } from "../../src/destinations/list.ts";
import { siteOf } from "../support/gateway.ts";

const TIME = Date.UTC(2026, 5, 1, 12) * 1000 + 678_901;
const reading = (topic, value, time = TIME) => ({ topic, value, time, meta: '{"units":"degF","type":"float"}' });

async function service(
  t,
  keys,
  answer = () => (keys.type === "influxdb" ? new Response(null, { status: 204 }) : new Response("[]")),
) {
  const requests = [];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const bytes = await request.bytes();
      const body = Buffer.from(request.headers.has("Content-Encoding") ? gunzipSync(bytes) : bytes).toString();
      const { pathname, search } = new URL(request.url);
      requests.push({
        line: `${request.method} ${pathname}${search}`,
        login: request.headers.get("Authorization"),
        body,
      });
      return answer(requests.at(-1));
    },
  });
  t.teardown(() => server.stop(true));
  const site = await siteOf({ name: "shop", forward: { hq: { ...keys, url: `${server.url.origin}/base/` } } });
  const config = site.forward.get("hq");
  return { requests, destination: await kindOf(config).open(config, { site }) };
}

const INFLUX = { type: "influxdb", org: "our org", bucket: "trends", token: "secret" };

t.test("InfluxDB 2 gets line protocol with its token", async (t) => {
  const { destination, requests } = await service(t, INFLUX);
  await destination.send([reading("a b/c,d=e", 1e21), reading("on", true), reading("text", 'say "\\"')]);
  t.same(requests, [
    {
      line: "POST /base/api/v2/write?org=our+org&bucket=trends&precision=us",
      login: "Token secret",
      body: [
        `plenum,site=shop,topic=a\\ b/c\\,d\\=e value=1e+21 ${TIME}`,
        `plenum,site=shop,topic=on state=true ${TIME}`,
        `plenum,site=shop,topic=text text="say \\"\\\\\\"" ${TIME}`,
      ].join("\n"),
    },
  ]);
  await destination.send([reading("a\nb\\", 1)]);
  t.equal(requests[1].body, `plenum,site=shop,topic=a%0Ab%5C value=1 ${TIME}`);
});

t.test("a service's failures are sorted into refusals and waits, and a redirect is not followed", async (t) => {
  let status;
  const headers = { "Retry-After": "90", Location: "/elsewhere" };
  const { destination, requests } = await service(t, INFLUX, () => new Response("why", { status, headers }));
  for (status of [400, 413, 422]) await t.rejects(destination.send([reading("a", 1)]), { code: "Refused" });
  for (status of [307, 401, 404, 429, 503])
    await t.rejects(destination.send([reading("a", 1)]), { code: "TryLater", wait: 90_000, message: `${status}: why` });
  t.equal(requests.length, 8);
});

t.test("sMAP is asked for its streams, and then gets every reading of each", async (t) => {
  const known = JSON.stringify([{ Path: "/old", uuid: "known" }]);
  const { destination, requests } = await service(
    t,
    { type: "smap", key: "KEY", source: "Shop" },
    () => new Response(known),
  );
  t.same(
    ["text", null, 1, true].map((value) => destination.accepts(reading("a", value))),
    [false, false, true, true],
  );
  await destination.send([reading("old", 1.5), reading("old", 2.5, TIME + 1e6), reading("new", true)]);
  t.match(requests[0], {
    line: "POST /base/backend/api/query?key=KEY",
    body: 'select uuid where Metadata/SourceName="Shop"',
  });
  t.equal(requests[1].line, "POST /base/backend/add/KEY");
  const streams = JSON.parse(requests[1].body);
  const second = Date.UTC(2026, 5, 1, 12);
  t.same(streams["/old"], {
    uuid: "known",
    Metadata: { units: "degF", type: "float", SourceName: "Shop" },
    Properties: { Timezone: "America/Chicago", UnitofMeasure: "degF", ReadingType: "double" },
    Readings: [
      [second, 1.5],
      [second + 1000, 2.5],
    ],
  });
  t.match(streams["/new"], { uuid: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/, Readings: [[second, 1]] });
});

t.test("OpenEIS gets each dataset's mapped points", async (t) => {
  const datasets = {
    air: { dataset_id: 3, points: { "rtu/Temp": "building/OutdoorAirTemperature" } },
    power: { dataset_id: 4, points: { "meter/kW": "building/Power" } },
  };
  const { destination, requests } = await service(t, { type: "openeis", datasets });
  t.notOk(destination.accepts(reading("other", 1)));
  await destination.send([reading("rtu/Temp", 70)]);
  t.same(
    requests.map(({ line, body }) => [line, JSON.parse(body)]),
    [
      [
        "PUT /base/api/datasets/append",
        { dataset_id: 3, point_map: { "building/OutdoorAirTemperature": [["2026-06-01T12:00:00.678901+00:00", 70]] } },
      ],
    ],
  );
});

t.test("a login portal's 200 is no acknowledgement", async (t) => {
  const openeis = { type: "openeis", datasets: { a: { dataset_id: 1, points: { a: "s" } } } };
  for (const [keys, page] of [
    [INFLUX, "<html>Log in"],
    [INFLUX, "OK"],
    [openeis, "\n<!doctype html>"],
    [{ type: "smap", source: "s", key: "k" }, "OK"],
  ]) {
    const { destination } = await service(t, keys, () => new Response(page));
    await t.rejects(destination.send([reading("a", 1)]), /Check the url/);
  }
});

t.test("a certificate beside a url with no TLS is an error", async (t) => {
  const forward = { hq: { type: "mqtt", url: "mqtt://127.0.0.1:1", ca: import.meta.path } };
  await t.rejects(siteOf({ forward }), /asks for no TLS/);
});

const TAGGED = { ...reading("a", 1), meta: JSON.stringify({ counter: {}, tags: { tenant: "A, b=c\\", floor: "3" } }) };

t.test("InfluxDB gets the tags that are named, and sMAP all of them as text", async (t) => {
  const influx = await service(t, { ...INFLUX, tag_keys: ["tenant", "constructor"] });
  await influx.destination.send([TAGGED, reading("b", 2)]);
  t.equal(
    influx.requests[0].body,
    `plenum,site=shop,topic=a,tenant=A\\,\\ b\\=c%5C value=1 ${TIME}\nplenum,site=shop,topic=b value=2 ${TIME}`,
  );
  await t.rejects(service(t, { ...INFLUX, tag_keys: ["topic"] }), /"tag_keys" of destination hq must be a tag's key/);
  const smap = await service(t, { type: "smap", source: "s", key: "k" });
  await smap.destination.send([TAGGED]);
  const { tags, counter } = JSON.parse(smap.requests[1].body)["/a"].Metadata;
  t.same({ counter: JSON.parse(counter), tags: JSON.parse(tags) }, JSON.parse(TAGGED.meta));
});
