// What `plenum agent new` writes.

const agentOf = (name: string): string => `import { defineAgent, z } from "plenum";

export default defineAgent({
  name: "${name}",
  config: z.object({
    device: z.string().default("store/rtu1"),
    point: z.string().default("ZoneTemp"),
    limit: z.number().default(78),
  }),
  start({ config, bus, rpc, health, state }) {
    bus.subscribe(\`devices/\${config.device}/all\`, ({ message: [values] }) => {
      const value = values[config.point];
      // A point that could not be read is not in the poll.
      if (typeof value !== "number") return;
      if (value > config.limit) health.alert("too-high", \`\${config.device}/\${config.point} is \${value}.\`);
      else if (health.clear("too-high")) state.save("episodes", (state.get<number>("episodes") ?? 0) + 1);
    });
    rpc.export("episodes", () => state.get<number>("episodes") ?? 0);
  },
});
`;

const testOf = (name: string): string => `import { assert, test, testSite } from "plenum/testing";
import agent from "./${name}.ts";

test("a high value raises an alarm, and is counted when it is over", async () => {
  const site = await testSite({ devices: { "store/rtu1": { interval: "1m", points: { ZoneTemp: { value: 80 } } } } });
  const running = await site.start(agent, { limit: 78 });
  await site.advance("2m");
  assert.deepEqual(running.alarms(), ["store/rtu1/ZoneTemp is 80."]);

  site.simulate("store/rtu1/ZoneTemp", 72);
  await site.advance("2m");
  assert.deepEqual(running.alarms(), []);
  await running.restart();
  assert.equal(await running.call("episodes"), 1);
});
`;

const COMPILER = {
  strict: true,
  target: "esnext",
  module: "preserve",
  moduleResolution: "bundler",
  allowImportingTsExtensions: true,
  noEmit: true,
  skipLibCheck: true,
  paths: { plenum: ["./.plenum/src/index.d.ts"], "plenum/testing": ["./.plenum/src/testing.d.ts"] },
};

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

export const starterFiles = (name: string): Record<string, string> => ({
  [`${name}.ts`]: agentOf(name),
  [`${name}.test.ts`]: testOf(name),
  "config.yaml": "device: store/rtu1\npoint: ZoneTemp\nlimit: 78\n",
  "package.json": json({ name, version: "0.1.0", type: "module", main: `${name}.ts`, private: true }),
  "tsconfig.json": json({ compilerOptions: COMPILER }),
  ".gitignore": ".plenum\nnode_modules\n",
});
