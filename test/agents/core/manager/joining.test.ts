import t from "tap";
import { JoinWatcher } from "../../../../agents/core/manager/isolation/joining.ts";

function launched(isExpected, isVolttrons = false) {
  let [now, alarm] = [0, undefined];
  const context = {
    identity: "a",
    clock: { monotonic: () => now },
    log: { info() {} },
    health: {
      alert(_, text) {
        alarm = text;
      },
      clear() {
        alarm = undefined;
      },
    },
  };
  const watcher = new JoinWatcher(context, isExpected, async () => isVolttrons);
  watcher.launched();
  async function alarmAfter(seconds) {
    now += seconds * 1000;
    await watcher.check();
    return alarm;
  }
  return { watcher, alarmAfter };
}

t.test("a program that is meant to join gets an alarm after 30 s, until it has, and again if it leaves", async (t) => {
  for (const { watcher, alarmAfter } of [launched(true), launched(undefined, true)]) {
    t.same([await alarmAfter(29), watcher.status], [undefined, false]);
    t.match(await alarmAfter(1), /^a runs, but has not joined the bus/);
    const leave = watcher.joined();
    t.same([await alarmAfter(60), watcher.status], [undefined, true]);
    leave();
    t.equal(await alarmAfter(29), undefined);
    t.match(await alarmAfter(1), /has left the bus/);
  }
});

t.test("a program that never tries, or connects only now and then, gets none", async (t) => {
  const { watcher, alarmAfter } = launched(undefined);
  t.equal(await alarmAfter(3600), undefined);
  watcher.connecting();
  watcher.joined()();
  t.equal(await alarmAfter(3600), undefined);
});

t.test(
  "an attempt that fails raises it, unless the program is on the bus or the site says that it need not be",
  async (t) => {
    const [silent, joined, excused] = [launched(undefined), launched(undefined), launched(false, true)];
    silent.watcher.connecting();
    t.match(await silent.alarmAfter(30), /sends no VIP message/);
    joined.watcher.joined();
    for (const { watcher, alarmAfter } of [joined, excused]) {
      watcher.refused("No.");
      t.equal(await alarmAfter(60), undefined);
    }
    t.equal(excused.watcher.status, undefined);
  },
);
