import { readFileSync } from "node:fs";
import fc from "fast-check";
import t from "tap";
import { narrowInteger } from "../../../src/common/json.ts";
import { formatAddress, parseAddress, parseLocalAddress } from "../../../src/drivers/bacnet/address.ts";
import { decodeApdu } from "../../../src/drivers/bacnet/codec/apdu.ts";
import { decodeDatagram, encodeDatagram } from "../../../src/drivers/bacnet/codec/datagram.ts";
import { TAG } from "../../../src/drivers/bacnet/codec/datum.ts";
import { parseObject, parseProperty } from "../../../src/drivers/bacnet/codec/names.ts";
import { Refusal } from "../../../src/drivers/bacnet/codec/refusals.ts";
import {
  readIAm,
  readNotification,
  readProperty,
  readPropertyMultiple,
  subscribe,
  writeProperty,
} from "../../../src/drivers/bacnet/codec/services.ts";
import { TagReader } from "../../../src/drivers/bacnet/codec/tag-reader.ts";
import { TagWriter } from "../../../src/drivers/bacnet/codec/tag-writer.ts";
import { Reassembly } from "../../../src/drivers/bacnet/transport/reassembly.ts";

/** Recorded from bacnet-stack and bacpypes. */
const FRAMES = readFileSync(`${import.meta.dir}/recorded-frames.tsv`, "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => {
    const [from, , what, hex] = line.split("\t");
    const bytes = Buffer.from(hex, "hex");
    const packet = decodeDatagram(bytes);
    return { from, what, bytes, packet, apdu: decodeApdu(packet.payload) };
  });
const frames = (pattern) => FRAMES.filter(({ what }) => pattern.test(what));
const at = (object, property = "presentValue") => ({ object: parseObject(object), property: parseProperty(property) });
const plain = (data) => data.map(({ value }) => value);

t.test("each recorded request is the one that we would make, and its reply reads rightly", async (t) => {
  const exchanges = [
    [1, readProperty(at("device:1005", "objectName")), ["cserv2"]],
    [2, readProperty(at("device:4194303", "objectName")), ["py200105"]],
    [6, writeProperty(at("analogOutput:1"), [{ tag: TAG.real, value: 21.5 }], 9)],
    [7, readProperty(at("analogOutput:1")), [21.5]],
    [8, writeProperty(at("analogOutput:1"), [{ tag: TAG.null, value: null }], 9)],
    [9, readProperty(at("analogOutput:1")), [0]],
  ];
  for (const [id, request, values] of exchanges) {
    const [asked, answer] = FRAMES.filter(({ apdu }) => apdu.id === id);
    t.same([asked.apdu.service, asked.apdu.body], [request.service, request.body], asked.what);
    const result = request.read(answer.apdu.body);
    t.same(result && plain(result), values, answer.what);
  }
  const [asked, answer] = frames(/readPropertyMultiple/);
  const multiple = readPropertyMultiple([at("analogInput:1"), at("analogInput:9999")]);
  t.same(asked.apdu.body, multiple.body);
  t.match(multiple.read(answer.apdu.body), [
    [{ value: 0 }],
    { message: 'the device answers error "unknown object" (it has no such object)' },
  ]);
  t.same(
    subscribe(1, parseObject("analogInput:1"), 5).body.toString("hex"),
    frames(/REQ subscribeCOV/)[0]
      .apdu.body.toString("hex")
      .replace("2900", "2901"),
  );
});

t.test("recorded segments make the whole object list, with the acknowledgements that were recorded", async (t) => {
  const reassembly = new Reassembly();
  const steps = frames(/Message (fragment|Reassembled)/).map(({ apdu }) =>
    reassembly.receive({ ...apdu.segment, window: 1 }, apdu.body),
  );
  const acks = steps.map(({ ack }) =>
    encodeDatagram("unicast", {
      payload: { kind: "segmentAck", id: 4, fromServer: false, ...ack },
    }).subarray(6),
  );
  t.same(
    acks,
    frames(/Segment-ACK/).map(({ bytes }) => bytes.subarray(6)),
  );
  const list = plain(readProperty(at("device:3003", "objectList")).read(steps.at(-1).body));
  t.same(list, ["device:3003", ...Array.from({ length: 1500 }, (_, n) => `analogValue:${n}`)]);
});

t.test("recorded I-Ams, routes and notifications read rightly", async (t) => {
  t.same(
    frames(/i-Am/).map(({ apdu, packet }) => [
      ...Object.values(readIAm(apdu.body)),
      packet.source && formatAddress({ remote: packet.source }),
    ]),
    [
      [1002, 1476, "noSegmentation", 260, undefined],
      [3003, 1476, "segmentedBoth", 999, undefined],
      [200105, 480, "segmentedBoth", 999, "2001:5"],
      [200106, 480, "segmentedBoth", 999, "2001:6"],
    ],
  );
  const { values, ...header } = readNotification(frames(/COVNotification/)[0].apdu.body);
  t.same(
    [header, plain(values.get(85)), plain(values.get(111))],
    [{ process: 1, device: 1002, object: 1 }, [0], ["0000"]],
  );
  const [routed] = frames(/REQ readProperty\[ 2\]/);
  t.same(
    encodeDatagram("unicast", { ...routed.packet, destination: parseAddress("2001:5").remote, expectsReply: true }),
    routed.bytes,
  );
});

const decode = (hex) => new TagReader(Buffer.from(`${hex}3f`, "hex")).valuesUntil(3)[0].value;

t.test("every primitive type and character set reads from its known bytes", async (t) => {
  const cases = {
    "00": null,
    11: true,
    10: false,
    2148: 72,
    "2508ffffffffffffffff": 18446744073709551615n,
    "31b8": -72,
    "35088000000000000001": -9223372036854775807n,
    "444366199a": 230.1,
    "55084052000000000000": 72,
    "631234ff": "1234ff",
    "8203a8": "10101",
    9100: 0,
    a45b011804: "1991-01-24",
    a4ff01ffff: "*-01-*",
    b411232d11: "17:35:45.17",
    c400c0000f: "binaryInput:15",
    c4ffc00001: "1023:1",
    "740054c3bc": "Tü",
    "730054fc": "Tü",
    "75050103525481": "Tü",
    "75050103a493fa": "日",
    "7302467c": "日",
    "7505030001f600": "😀",
    "750504005400fc": "Tü",
    "730554fc": "Tü",
  };
  for (const [hex, value] of Object.entries(cases)) t.equal(decode(hex), value, hex);
  t.same(decode("0e1e210119071f0f"), [[1, "07"]], "a constructed value is nested lists");
});

t.test("any value survives being written and read, and one of the wrong type is refused", async (t) => {
  const typed = (tag, values) => values.map((value) => ({ tag, value }));
  const anyDatum = fc.oneof(
    typed(TAG.unsigned, fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }).map(narrowInteger)),
    typed(TAG.signed, fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(narrowInteger)),
    typed(TAG.enumerated, fc.nat()),
    typed(
      TAG.real,
      fc.integer({ min: -999_999, max: 999_999 }).map((n) => n / 100),
    ),
    typed(TAG.double, fc.double({ noNaN: true, noDefaultInfinity: true })),
    typed(TAG.boolean, fc.boolean()),
    typed(
      TAG.characterString,
      fc.string({ unit: "grapheme", size: "large" }).filter((text) => !/[\0\ufffd]/.test(text)),
    ),
    typed(TAG.bitString, fc.stringMatching(/^[01]{0,70}$/)),
    typed(
      TAG.octetString,
      fc.uint8Array().map((bytes) => bytes.toHex()),
    ),
    typed(TAG.date, fc.constantFrom("2026-12-21", "*-02-*")),
    typed(TAG.time, fc.constantFrom("23:59:01.50", "06:*:*.*")),
    typed(TAG.objectId, fc.constantFrom("device:4194302", "600:1")),
  );
  const property = fc.property(
    anyDatum,
    ({ tag, value }) => decode(new TagWriter().datum({ tag, value }).bytes.toString("hex")) === value,
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
  for (const [tag, value] of [
    [TAG.unsigned, -1],
    [TAG.unsigned, 1.5],
    [TAG.unsigned, 2n ** 64n],
    [TAG.real, 1e39],
    [TAG.real, "1"],
    [TAG.characterString, 1],
    [TAG.time, "25:00"],
  ]) {
    t.throws(() => new TagWriter().datum({ tag, value }), { code: "ValueError" }, `${tag} ${value}`);
  }
});

t.test("array index 0 is asked for as itself", async (t) => {
  t.equal(readProperty({ ...at("device:1", "objectList"), index: 0 }).body.toString("hex"), "0c02000001194c2900");
  t.equal(
    readPropertyMultiple([{ ...at("device:1", "objectList"), index: 0 }]).body.toString("hex"),
    "0c020000011e094c19001f",
  );
});

t.test("every Error, Reject and Abort has words", async (t) => {
  t.match(decodeApdu(Buffer.from("50010f91029128", "hex")).refusal.message, /error "write access denied"/);
  t.match(decodeApdu(Buffer.from("600109", "hex")).refusal.message, /reject "unrecognized service"/);
  t.match(decodeApdu(Buffer.from("710104", "hex")).refusal.message, /abort "segmentation not supported"/);
  for (const [kind, last] of [
    ["reject", 9],
    ["abort", 11],
    ["error", 32],
  ]) {
    for (let reason = 0; reason <= last; reason++) t.notMatch(new Refusal(kind, reason, 0).message, /number \d/);
  }
  t.match(Refusal.error([64, 300]).message, /"number 300" \(of the class number 64\)/);
});

t.test("addresses read as VOLTTRON's do", async (t) => {
  t.same(parseAddress("192.0.2.5"), { socket: "192.0.2.5:47808" });
  t.same(parseAddress("51:17@192.0.2.1:47809"), { socket: "192.0.2.1:47809", remote: { network: 51, mac: "11" } });
  t.equal(formatAddress(parseAddress("7:192.0.2.5")), "7:0xc0000205bac0");
  for (const bad of ["192.0.2", "192.0.2.5:0", "0:5", "65535:1", "5:256", "5:1@x", "host"])
    t.equal(parseAddress(bad), undefined, bad);
  t.same(parseLocalAddress("192.0.2.2/255.255.254.0:47809"), { host: "192.0.2.2", prefix: 23, port: 47809 });
  for (const bad of ["192.0.2.2/33", "192.0.2.2/255.0.255.0", "192.0.2.2:70000"])
    t.equal(parseLocalAddress(bad), undefined, bad);
});
