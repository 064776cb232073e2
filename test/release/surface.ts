// Lists all that users can depend on by name, one item a line. surface.txt is this list for the first release.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "../../src/gateway/control-client.ts";
import { Home } from "../../src/store/home.ts";
import { fakeDevice, installation } from "../support/binary.ts";
import { eventually, freePort } from "../support/scratch.ts";

/** Hidden commands and flags are included, which is why this reads the source and not `--help`. */
function* commandItems(command, path) {
  yield `command ${path}`;
  for (const alias of command.aliases()) yield `command ${path} alias ${alias}`;
  for (const [index, argument] of command.registeredArguments.entries()) {
    yield `command ${path} argument ${index + 1}`;
    for (const choice of argument.argChoices ?? []) yield `command ${path} argument ${index + 1} = ${choice}`;
  }
  for (const option of command.options) {
    const takes = option.required || option.optional ? " VALUE" : "";
    for (const flag of [option.short, option.long]) if (flag) yield `flag ${path} ${flag}${takes}`;
    for (const choice of option.argChoices ?? []) yield `flag ${path} ${option.long} = ${choice}`;
  }
  for (const inner of command.commands) yield* commandItems(inner, `${path} ${inner.name()}`);
}

/** Walks a Zod schema. A key that only one driver or destination has is listed under that kind. */
function* keyItems(schema, path) {
  const { def } = schema;
  for (const inner of [def.innerType, def.in, def.out, def.left, def.right]) if (inner) yield* keyItems(inner, path);
  for (const [key, inner] of Object.entries(def.shape ?? {})) {
    yield `key ${path}.${key}`;
    yield* keyItems(inner, `${path}.${key}`);
  }
  for (const option of def.options ?? []) {
    const kind = def.discriminator && [...option._zod.propValues[def.discriminator]][0];
    yield* keyItems(option, kind ? `${path}(${kind})` : path);
  }
  if (def.valueType) yield* keyItems(def.valueType, `${path}.*`);
  if (def.element) yield* keyItems(def.element, `${path}[]`);
  for (const value of def.values ?? Object.values(def.entries ?? {})) yield `key ${path} = ${value}`;
}

/** Types leave nothing to import, so their names come from the text. */
async function exportItems(name, file) {
  const text = readFileSync(file, "utf8");
  const listed = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, names]) =>
    names.match(/\w+(?=\s*(,|$))/g),
  );
  const declared = [...text.matchAll(/^export (?:interface|type) (\w+)/gm)].map(([, type]) => type);
  return [...Object.keys(await import(file)), ...listed, ...declared].map((one) => `export ${name} ${one}`);
}

async function testKitItems(root) {
  const { assert, testSite } = await import(join(root, "src/testing.ts"));
  const { defineAgent } = await import(join(root, "src/index.ts"));
  const site = await testSite();
  const agent = await site.start(defineAgent({ name: "a", start() {} }));
  await agent.stop();
  const members = {
    site: Object.keys(site),
    agent: Object.keys(agent),
    assert: Object.keys(assert).filter((name) => /^(ok|equal|deepEqual|match|rejects)$/.test(name)),
  };
  return Object.entries(members).flatMap(([owner, names]) => names.map((name) => `testing ${owner}.${name}`));
}

/** `root` is a checkout of Plenum. */
export async function sourceSurface(root) {
  const { programWith } = await import(join(root, "src/cli/program.ts"));
  const { wholeSiteSchema } = await import(join(root, "src/site/site-schema.ts"));
  const { BUILT_IN } = await import(join(root, "src/gateway/agent-catalog.ts"));
  const items = [...commandItems(await programWith(), "plenum"), ...keyItems(wholeSiteSchema(), "site")];
  for (const [use, load] of BUILT_IN) items.push(`agent ${use}`, ...keyItems((await load()).config, `agent(${use})`));
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (const [path, file] of Object.entries(exports))
    items.push(...(await exportItems(join("plenum", path), join(root, file))));
  return [...items, ...(await testKitItems(root))];
}

const REFLECTING_AGENT = `import * as api from "plenum";
const namesIn = (value) => value && value !== Object.prototype
  ? [...Object.getOwnPropertyNames(value), ...namesIn(Object.getPrototypeOf(value))].filter((name) => name !== "constructor")
  : [];
export default api.defineAgent({ name: "mirror", start(context) {
  const { site, bus, rpc, health, clock, log, state, points } = context;
  const parts = { site, bus, rpc, health, clock, log, state, points, "remote()": context.remote("other") };
  rpc.export("list", () => [
    ...Object.keys(api).map((name) => "import plenum " + name),
    ...namesIn(context).map((name) => "context " + name),
    ...Object.entries(parts).flatMap(([part, value]) => namesIn(value).map((name) => "context " + part + "." + name)),
  ]);
} });`;

/** It runs every built-in agent. Whatever one would dial is a port on loopback that the test has claimed. */
async function siteWithEverything(plenum) {
  const [closed, central, vip] = [await freePort(), await freePort(), await freePort()];
  const remote = `tcp://127.0.0.1:${closed}?serverkey=${(await plenum.output("serverkey")).trim()}`;
  const url = `http://127.0.0.1:${closed}`;
  const unit = fakeDevice();
  unit.points.Set = { value: 72, writable: true };
  return {
    devices: { unit },
    bacnet: { lan: { address: "127.0.0.1/32:0" } },
    historian: { commit_interval: "100ms" },
    forward: { copy: { type: "sqlite", path: "copy.db" } },
    http: { listen: "127.0.0.1:0" },
    vip: { listen: `tcp://127.0.0.1:${vip}` },
    remotes: { other: { url: remote } },
    agents: {
      mirror: { use: "./mirror.ts" },
      afdd: { use: "afdd", device: "unit" },
      central: { use: "central", listen: `tcp://127.0.0.1:${central}` },
      "demand-response": { use: "demand-response", device: "unit", cooling_stpt: "Set" },
      listener: { use: "listener" },
      multibuilding: { use: "multibuilding", "building-publish-address": null, "building-subscribe-address": null },
      openadr: { use: "openadr", vtn_url: url, ven_name: "test" },
      usage: { use: "platform" },
      weather: { use: "weather", on_request_only: true, url, geocoder_url: url },
    },
  };
}

/** Parameters are numbered, since a caller may give them by position. */
async function methodItems(client) {
  const items = [];
  const peers = (await client.call("control", "status")).agents.map(({ identity }) => identity);
  for (const peer of peers.filter((identity) => identity !== "mirror"))
    for (const method of (await client.call(peer, "inspect")).methods) {
      const names = Object.keys((await client.call(peer, `${method}.inspect`)).params);
      items.push(`rpc ${peer} ${method}`, ...names.map((name, at) => `rpc ${peer} ${method} ${at + 1}:${name}`));
    }
  return items;
}

function* routeItems({ paths }) {
  for (const [path, operations] of Object.entries(paths))
    for (const [method, { parameters = [], requestBody }] of Object.entries(operations)) {
      const route = `route ${method.toUpperCase()} ${path}`;
      yield route;
      for (const parameter of parameters) yield `${route} ${parameter.in}:${parameter.name}`;
      for (const name of Object.keys(requestBody?.content["application/json"].schema.properties ?? {}))
        yield `${route} body:${name}`;
    }
}

function* metricItems(text) {
  for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)/gm)) yield `metric ${name} ${type}`;
  for (const [, name, labels] of text.matchAll(/^(\w+)\{(.*)\}/gm))
    for (const [, label] of labels.matchAll(/(\w+)="/g)) yield `metric ${name} label:${label}`;
}

/** What the compiled binary offers while it runs. */
export async function runningSurface(t) {
  const plenum = installation(t, {}, { "mirror.ts": REFLECTING_AGENT });
  plenum.writeSite(await siteWithEverything(plenum));
  const gateway = await plenum.run();
  const [, url] = await gateway.says(/Serving (\S+)\./);
  using client = await Client.connect(new Home(plenum.home));
  await eventually("every agent runs, and there is history", async () => {
    const { agents, history } = await client.call("control", "status");
    return agents.every(({ state }) => state === "running") && history.oldest !== null && history.outage_days !== null;
  });
  const headers = {
    Authorization: `Bearer ${(await plenum.output("token", "create", "t", "--role", "admin")).trim()}`,
  };
  const get = (path) => fetch(url + path, { headers });
  return [
    ...(await client.call("mirror", "list")),
    ...(await methodItems(client)),
    ...routeItems(await (await get("/api/v1/openapi.json")).json()),
    ...metricItems(await (await get("/metrics")).text()),
  ];
}
