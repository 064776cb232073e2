// `npm run bench -- NAME [ARGUMENT…]` runs one benchmark. With no name, it runs each in turn.
import { cpus } from "node:os";

const NAMES = ["modbus", "bacnet", "store", "drain", "vip", "fleet"];
const [name, ...args] = process.argv.slice(2);
if (name !== undefined && !NAMES.includes(name)) throw new Error(`The benchmarks are ${NAMES.join(", ")}.`);

console.log(`${cpus()[0].model}, ${cpus().length} cores`);
for (const chosen of name === undefined ? NAMES : [name]) {
  const command = [process.execPath, `${import.meta.dir}/${chosen}.ts`, ...args];
  if (!Bun.spawnSync(command, { stdout: "inherit", stderr: "inherit" }).success) process.exitCode = 1;
}
