// Runs before main.ts in the Node build, and sets what Node does differently from Bun.

import { writeFileSync } from "node:fs";
import { setDefaultAutoSelectFamilyAttemptTimeout } from "node:net";
import { attempt } from "../../common/errors.ts";
import { calledAs } from "./program.ts";

// Files, name lookups and password hashes share these threads. With Node's four, a slow card would hold up the others.
process.env.UV_THREADPOOL_SIZE ??= "16";
// Node gives each of a name's addresses but the last only this long, in milliseconds. Its own 250 is short for a modem.
setDefaultAutoSelectFamilyAttemptTimeout(2000);
// Otherwise this signal opens a debugger's port, through which any user of the machine could run code as the gateway.
process.on("SIGUSR1", () => undefined);
// For `ps` and `top`, which would show Node and its flags.
process.title = [calledAs(), ...process.argv.slice(2)].join(" ");
attempt(() => writeFileSync("/proc/self/comm", "plenum"));
// As in Bun, a stray rejection in a site's own file is shown, and does not end a command. A gateway has a listener of its own.
process.on("unhandledRejection", (reason) => {
  if (process.listenerCount("unhandledRejection") === 1) console.error(reason);
});
