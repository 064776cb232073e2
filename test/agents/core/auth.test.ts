import t from "tap";
import { hashOfNew, Users } from "../../../agents/core/auth/users.ts";
import { loneValues, silentSince, withGaps } from "../../../agents/core/web/console/parts/series.ts";
import { DAY, HOUR } from "../../../src/common/duration.ts";
import { State } from "../../../src/store/state.ts";

function fresh() {
  const time = { now: 1e12 };
  const state = new State(":memory:");
  return { time, state, users: new Users(state, () => time.now) };
}

t.test("a SHA-512 hash becomes argon2id at the first right password", async (t) => {
  const { users, state } = fresh();
  users.add("old", "reader", new Bun.CryptoHasher("sha512").update("dorothy").digest("hex"));
  t.same([await users.isPasswordOf("old", "toto"), state.get("users", "old").hash.length], [false, 128]);
  t.ok(await users.isPasswordOf("old", "dorothy"));
  t.match(state.get("users", "old").hash, /^\$argon2id\$/);
  t.same([await users.isPasswordOf("old", "dorothy"), await users.isPasswordOf("nobody", "dorothy")], [true, false]);
});

t.test("sessions and links end with their time, also when the clock is set back", async (t) => {
  const { users, time } = fresh();
  const link = users.newLink().split("/").at(-1);
  users.add("ada", "writer", await hashOfNew("12345678"));
  const secret = users.openSession("ada", HOUR);
  const at = (ms) => {
    time.now = 1e12 + ms;
    return [users.userOf(secret)?.name, users.isLink(link)];
  };
  t.strictSame(
    [at(HOUR - 1), at(HOUR), at(DAY), at(-2 * DAY)],
    [
      ["ada", true],
      [undefined, true],
      [undefined, false],
      [undefined, false],
    ],
  );
  at(0);
  users.setHash("ada", await hashOfNew("87654321"));
  t.equal(users.userOf(secret), undefined, "a new password ends them");
});

t.test("a chart's line breaks at a gap, and not where the rate changes", async (t) => {
  const gapsIn = (times) =>
    withGaps(times.map((time) => [time, 1])).flatMap(([time, value]) => (value === null ? [time] : []));
  t.same(gapsIn([0, 1, 2, 3, 13, 14, 15]), [8]);
  t.same(gapsIn([0, 60, 120, 180, 240, 241, 242, 243, 244]), []);
  t.same(gapsIn([0, 100]), []);
  t.same(gapsIn([0, 900, 1800, 2700, 2760, 2761, 2762, 2763]), []);
  const steady = [0, 60, 120].map((time) => [time, 1]);
  t.strictSame([silentSince(steady, 200, 1), silentSince(steady, 400, 1)], [undefined, 120]);
  t.same(loneValues([1, undefined, null, 1, undefined, 1, null, 1]), [0, 7]);
});
