import { runProgram } from "./cli/program.ts";
import { withAlias } from "./cli/support/volttron-names.ts";

// Each write's own callback hears of a failure. Without a listener it would also end the process.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

// The real `process.exit`. Agents get a stand-in for it, so they cannot end the gateway.
const { exit } = process;
const status = await runProgram(withAlias(process.argv.slice(2)));
// An agent may have left a timer or a socket open, so the process is ended once its output has left.
for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write("", resolve));
exit(status);
