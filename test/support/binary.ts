import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { stringify } from "yaml";
import { fromJson } from "../../src/common/json.ts";
import { launch } from "./processes.ts";
import { eventually, scratch, writeFiles } from "./scratch.ts";

/** "bun" or "node": what the program under test runs on. */
export const HOST = process.env.PLENUM_HOST ?? "bun";
/** Both builds, for a test that needs them side by side. */
export const BUILDS = {
  bun: process.env.PLENUM_BUN_BUILD ?? join(import.meta.dirname, `../../dist/plenum-linux-${process.arch}`),
  node: process.env.PLENUM_NODE_BUILD ?? join(import.meta.dirname, "../../dist/node/plenum"),
};
export const BINARY = process.env.PLENUM_BINARY ?? BUILDS[HOST];

/** The compiled binary in an empty folder, with no packages in reach. `site` is YAML, or the keys for it. */
export function installation(t, site, files = {}) {
  const folder = scratch(t, files);
  const home = join(folder, "home");
  const env = { PATH: "/usr/bin:/bin", HOME: folder, PLENUM_HOME: home };
  let program = BINARY;
  const spawn = (args, options = {}) => launch(t, program, args.map(String), { cwd: folder, env, ...options });

  async function plenum(...args) {
    const child = spawn(args);
    const status = await child.exited;
    return { status, stdout: child.stdout, stderr: child.stderr };
  }

  async function output(...args) {
    const { status, stdout, stderr } = await plenum(...args);
    if (status !== 0) throw new Error(`plenum ${args.join(" ")} exited with ${status}: ${stderr}`);
    return stdout;
  }

  const json = async (...args) => fromJson(await output(...args, "--json"));
  const write = (more) => writeFiles(folder, more);
  const writeSite = (keys) => write({ "site.yaml": typeof keys === "string" ? keys : stringify(keys) });
  if (site !== undefined) writeSite(site);

  return {
    folder,
    home,
    env,
    spawn,
    plenum,
    output,
    json,
    write,
    writeSite,
    /** Later commands run this program. */
    use(path) {
      program = path;
    },
    async run(...args) {
      const gateway = spawn(["run", ...args], { stopSignal: "SIGTERM" });
      await gateway.says(/is running:/);
      return gateway;
    },
    /** Waits until the device's status satisfies `test`, and returns it. */
    device: (path, test = ({ state }) => state === "ok") =>
      eventually(`${path} has ${test}`, async () => {
        const status = await json("status", path);
        if (!test(status)) throw new Error(`It is ${status.state}: ${status.last_error}`);
        return status;
      }),
    exported: async (...args) => parse(await output("export", ...args), { columns: true }),
  };
}

/** A busy machine can make any turn a long one, so tests of other alarms leave that one out. */
export const faultsIn = (agents) =>
  agents.flatMap(({ alarms }) => alarms).flatMap(({ key, text }) => (key === "kernel/overrun" ? [] : [text]));

export const valuesOf = (status) =>
  Object.fromEntries(Object.entries(status.values).map(([name, { value }]) => [name, value]));

/** A device that needs no equipment. */
export const fakeDevice = (interval = "100ms") => ({
  driver: "fake",
  interval,
  points: {
    Temp: { value: 71.5, units: "degF" },
    Wave: { value: 10, wave: true },
    On: { type: "boolean", value: true },
    Total: { type: "integer", value: "18446744073709551615" },
    'It\'s °C\\ "😀"': { type: "string", value: "a'b\"c\\d, é😀" },
  },
});
