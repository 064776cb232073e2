// Opens the two databases. Whatever has happened to them, the gateway starts.
import { codeOf, messageOf } from "../common/errors.ts";
import { History, IN_MEMORY } from "../store/history.ts";
import type { Home } from "../store/home.ts";
import { isDamage, setAside } from "../store/salvage.ts";
import { State } from "../store/state.ts";

function isDiskFault(error: unknown): boolean {
  return error instanceof Error && /^SQLITE_(FULL|READONLY|IOERR|CANTOPEN)/.test(codeOf(error.cause) ?? "");
}

function openSomehow<Store>(
  path: string,
  open: (path: string) => Store,
  onDamage: () => void,
  alarms: string[],
): Store {
  try {
    return open(path);
  } catch (error) {
    if (isDamage(error)) {
      onDamage();
      return open(path);
    }
    if (!isDiskFault(error)) throw error;
    alarms.push(
      `${messageOf(error)} Its contents are kept only in memory until the disk is mended and the gateway restarted.`,
    );
    return open(IN_MEMORY);
  }
}

/** A file from a later Plenum is the one thing that throws: running on without it would hide the mistake. */
export function openStores(home: Home, held: DisposableStack): { state: State; history: History; alarms: string[] } {
  const alarms: string[] = [];
  const onDamagedState = (): void => {
    const lost = "Its schedules, tokens and holds are lost: check that no point is still overridden.";
    alarms.push(
      `The gateway's state was damaged, and is set aside as ${setAside(home.state, `${home.state}.damaged`)}. ${lost}`,
    );
  };
  const state = held.adopt(
    openSomehow(home.state, (path) => new State(path), onDamagedState, alarms),
    (opened) => opened.close(),
  );
  const history = held.use(
    openSomehow(
      home.history,
      (path) => new History(path),
      () => History.setAside(home.history),
      alarms,
    ),
  );
  return { state, history, alarms };
}
