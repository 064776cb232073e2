import fc from "fast-check";
import t from "tap";
import { ENDPOINTS, field } from "../../support/field.ts";

const POINTS = { A: { address: 0 }, B: { address: 100 }, C: { address: 200 } };
const RIGHT = { A: 0x0103, B: 0x0302, C: 0x8302 };
const isRightOrNone = ({ values }) => Object.entries(values).every(([name, value]) => value === RIGHT[name]);

function setUp(endpoint) {
  const parts = field(endpoint);
  for (const [name, { address }] of Object.entries(POINTS))
    parts.unit().setWords("holding", address, [RIGHT[name], 9, 9, 9]);
  return { ...parts, subject: parts.device(POINTS, { timeout: 100 }) };
}

function cut(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  return chunks;
}

const anySizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });
const junk = fc.uint8Array({ minLength: 1, maxLength: 12 });
const anyFault = (hasCrc) =>
  fc.oneof(
    fc.constant({ harm: (frame) => frame }),
    fc.constant({ harm: () => Buffer.alloc(0) }),
    fc.integer({ min: 0, max: 40 }).map((repeat) => ({ repeat, harm: (frame) => frame })),
    junk.map((bytes) => ({ harm: (frame) => Buffer.concat([bytes, frame]) })),
    junk.map((bytes) => ({ harm: (frame) => Buffer.concat([frame, bytes]) })),
    fc.nat(6).map((length) => ({ harm: (frame) => frame.subarray(0, -1 - length) })),
    fc.integer({ min: 90, max: 900 }).map((delay) => ({ delay, harm: (frame) => frame })),
    // Modbus TCP has no checksum of its own, so damage to its data is for TCP to catch.
    fc.tuple(fc.nat(hasCrc ? 6 : 8), fc.integer({ min: 1, max: 255 })).map(([at, mask]) => ({
      harm: (frame) => frame.map((byte, index) => (index === at ? byte ^ mask : byte)),
    })),
  );

for (const [name, endpoint] of Object.entries(ENDPOINTS)) {
  t.test(`${name}: however replies are split, every value is read`, async (t) => {
    const property = fc.asyncProperty(anySizes, async (sizes) => {
      const { wire, settle, subject } = setUp(endpoint);
      wire.deliver = (frame) => cut(frame, sizes);
      const poll = await settle(subject.read());
      return poll.errors.size === 0 && isRightOrNone(poll) && wire.requests.length === 3;
    });
    await t.resolves(fc.assert(property, { seed: 1, numRuns: 60 }));
  });

  t.test(
    `${name}: any junk, loss, damage, repetition or lateness gives a right value or none, and passes`,
    async (t) => {
      const hasCrc = endpoint.framing !== "tcp";
      const property = fc.asyncProperty(
        fc.array(anyFault(hasCrc), { maxLength: 12, size: "max" }),
        anySizes,
        fc.boolean(),
        async (faults, sizes, echoes) => {
          const { wire, settle, subject, clock } = setUp(endpoint);
          wire.echoes = echoes && hasCrc;
          const faultOf = (request) => faults[wire.requests.indexOf(request)];
          wire.delayOf = (request) => faultOf(request)?.delay ?? 5;
          wire.repeatOf = (request) => faultOf(request)?.repeat;
          wire.deliver = (frame, request) => cut(faultOf(request)?.harm(frame) ?? frame, sizes);
          while (wire.requests.length < faults.length + 3)
            if (!isRightOrNone(await settle(subject.read()))) return false;
          await clock.advance(2000);
          const last = await settle(subject.read());
          return last.errors.size === 0 && isRightOrNone(last);
        },
      );
      await t.resolves(fc.assert(property, { seed: 1, numRuns: 400 }));
    },
  );
}
