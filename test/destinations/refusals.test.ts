import t from "tap";
import { Refused, sendWhatIsTaken } from "../../src/destinations/destination.ts";

const readings = [1, 2, 3, 4, 5, 6].map((value) => ({ time: value, topic: "a/b", value, meta: "{}" }));
const isFaulty = ({ value }) => value === 2 || value === 5;

async function deliver(refusalFor) {
  const [batches, taken] = [[], []];
  const rejections = await sendWhatIsTaken(readings, async (batch) => {
    batches.push(batch.length);
    if (batch.some(isFaulty)) throw refusalFor(batch);
    taken.push(...batch.map(({ value }) => value));
  });
  return { batches, taken, refused: rejections.map(({ reading }) => reading.value) };
}

t.test("readings that a refusal names are left out, and the others go in one more batch", async (t) => {
  t.same(await deliver((batch) => new Refused("odd", batch.filter(isFaulty))), {
    batches: [6, 4],
    taken: [1, 3, 4, 6],
    refused: [2, 5],
  });
});

t.test("a refusal that names readings of no batch is halved like one that names none", async (t) => {
  const halved = await deliver(() => new Refused("odd"));
  t.match(halved, { taken: [1, 3, 4, 6], refused: [2, 5] });
  t.same(await deliver(() => new Refused("odd", [{ ...readings[0] }])), halved);
});
