import { readdirSync, readFileSync } from "node:fs";
import t from "tap";
import { parse } from "yaml";
import { z } from "zod";
import { maskSecrets, redact } from "../../src/common/secret-text.ts";
import { DocumentPosition } from "../../src/config/secret-places.ts";
import { secretSchema } from "../../src/config/secrets.ts";
import { SECRET_KEYS } from "../../src/destinations/list.ts";
import { siteSchema } from "../../src/site/site-schema.ts";
import { hiddenIn, redactFor } from "../../src/site/site-secrets.ts";
import { mask, unmask } from "../support/masking.ts";

t.test("a schema's secrets are found through each wrapper, and what it does not describe is hidden", async (t) => {
  const tree = z.lazy(() => z.object({ pin: secretSchema, more: z.array(tree) }));
  const schema = z.looseObject({
    host: z.string(),
    a: secretSchema.describe("x").optional(),
    b: z.array(z.object({ pin: secretSchema.refine(Boolean).default(""), port: z.number() })),
    c: z.union([z.object({ pin: z.string() }), z.object({ pin: secretSchema })]),
    d: z.record(z.string(), secretSchema.transform(String)),
    e: z.unknown(),
    tree,
  });
  const data = {
    host: "h",
    a: { file: "f" },
    b: [{ pin: "1", port: 502 }],
    c: { pin: "2" },
    d: { x: "3" },
    e: { deep: ["4"] },
    tree: { more: [{ pin: "5" }] },
    stray: "6",
  };
  t.same(
    DocumentPosition.of(schema)
      .collectHidden(data)
      .map(({ value, exposure }) => `${value.file ?? value} ${exposure}`),
    ["f secret", "1 secret", "2 secret", "3 secret", "4 undescribed", "5 secret", "6 undescribed"],
  );
  t.same(SECRET_KEYS.toSorted(), ["key", "password", "token", "url"]);
});

t.test("the schemas describe all of the manual's examples, but for agents' keys and custom options", async (t) => {
  const pages = readdirSync("docs").filter((name) => name.endsWith(".md"));
  const examples = pages.flatMap((name) => [...readFileSync(`docs/${name}`, "utf8").matchAll(/```yaml\n(.*?)```/gs)]);
  const sites = examples
    .map(([, text]) =>
      parse(text, (key, value) => (["agents", "options"].includes(key) ? undefined : value), { merge: true }),
    )
    .filter((data) => Object.keys(data).every((key) => key in siteSchema.shape));
  t.ok(sites.length > 10);
  t.same(
    sites.flatMap((data) => hiddenIn(data, () => undefined)).filter(({ exposure }) => exposure === "undescribed"),
    [],
  );
});

t.test("a secret in a line is masked however it is written", async (t) => {
  for (const line of [
    "Connecting to tcp://h:1?publickey=P&secretkey=hunter22&serverkey=S",
    "AGENT_SECRETKEY=hunter22",
    "secretkey = hunter22",
    "secretkey: hunter22",
    "secret-key:hunter22",
    "{'secretkey': 'a hunter22'}",
    "('secretkey', b'hunter22')",
    'Agent(secretkey="a\\" hunter22")',
    '{"accessToken":"hunter22"}',
    '{"body":"{\\"auth_password\\": \\"a hunter22\\"}"}',
    '{"password": "cut short hunter22',
    "url%3Fsecretkey%3Dhunter22",
    "snmp community=hunter22",
    "Authorization: Basic hunter22",
    "sent Bearer hunter22",
    "mysql://u:a@hunter22@h/d",
    "GET /obs?key=hunter22",
    "run --db-password hunter22",
    "['run', '--token', 'hunter22']",
    "-----BEGIN EC PRIVATE KEY-----\nhunter22\n-----END EC PRIVATE KEY-----",
  ])
    t.notMatch(maskSecrets(line), /hunter22/, line);
  t.equal(maskSecrets("a?publickey=P&secretkey=K&serverkey=S"), "a?publickey=P&secretkey=***&serverkey=S");
  for (const line of [
    "stop dr, as token:hq asked.",
    "school/community: unit 3 did not answer",
    "bypass=1",
    "postgres://plenum@db:5432/trends",
    "The name or the password is wrong.",
    "Open http://127.0.0.1:80/#/setup/abc",
  ])
    t.equal(maskSecrets(line), line);
});

t.test("a known secret is hidden whole, also where another is its start", async (t) => {
  t.equal(
    redact("hunter22-and-more, port 502, 15020", ["hunter22", "hunter22-and-more", "502"]),
    "***, port ***, 15020",
  );
  const custom = { type: "custom", use: "./a.ts", options: { host: "example", access_token: "a b/c" } };
  t.equal(redactFor(custom, "example refused a%20b%2Fc"), "example refused ***");
});

t.test("the editor hides each option that no schema describes, and puts it back", async (t) => {
  for (const text of [
    "devices:\n  a: { driver: custom, options: { pin: hunter22 } }\n",
    "devices:\n  a: { driver: custom, options: { list: [{ a: hunter22 }] } }\n",
    "devices:\n  a: { driver: custom, options: { pin:hunter22 } }\n",
    "devices:\n  a: { driver: custom, options: hunter22 }\n",
    "devices:\n  a: { driver: custom, optoins: { pin: hunter22 } }\n",
    "serial:\n  a: &o { path: hunter22 }\ndevices:\n  a: { options: { <<: *o } }\n",
    "forward:\n  a: { type: custom, options: { url: 'https://h/hunter22' } }\n",
    "forward:\n  a: { type: mqtt, pasword: hunter22 }\n",
    "agents:\n  a: { use: ./a.ts, phrase: hunter22 }\n",
    "agents:\n  a: { exec: [run, --password, hunter22] }\n",
    "agents:\n  a: &a { self: *a, pin: hunter22 }\n",
  ]) {
    const masked = mask(text);
    t.same([masked.text.includes("hunter22"), unmask(masked.text, masked)], [false, text], text);
  }
  const open =
    "devices:\n  a: { driver: fake, intervall: 10s }\nagents:\n  passive: { exec: [run, a.py] }\nvip: null\n";
  t.equal(mask(open).text, open);
});

t.test("a placeholder keeps its number whether or not an agent's schema is known", async (t) => {
  const text = "agents:\n  a: { use: ./a.ts, limit: 78, pin: hunter22, password: hunter33 }\n";
  const schemas = () => z.strictObject({ limit: z.number(), pin: secretSchema, password: z.string() });
  const [known, unknown] = [mask(text, "", schemas), mask(text)];
  t.match(known.text, "limit: 78, pin: (hidden 2), password: (hidden 3)");
  t.same([unmask(known.text, unknown), unmask(unknown.text, known)], [text, text]);
  for (const moved of ["a: { use: ./a.ts, limit: (hidden 2) }", "b: { use: weather, contact: (hidden 3) }"])
    t.throws(
      () => unmask(`agents:\n  ${moved}\n`, { ...known, schemas: (id) => (id === "a" ? schemas() : undefined) }),
      /only where a secret does/,
    );
});
