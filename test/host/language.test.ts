// src/host/node/language.ts lists what the source may use beyond ES2023. Each of those things must then be there.
import { readFileSync } from "node:fs";
import t from "tap";

const LIBRARIES = [...readFileSync("src/host/node/language.ts", "utf8").matchAll(/reference lib="(.*)"/g)];
const FOLDER = `node_modules/@typescript/typescript-linux-${process.env.PLENUM_BUILT_ON ?? process.arch}/lib`;

/** By the name of an interface in TypeScript's libraries: what has its members. */
function holderOf(name) {
  const holders = {
    IteratorObject: [].values(),
    AsyncIteratorObject: (async function* () {})(),
    ReadonlySet: Set.prototype,
  };
  if (name.endsWith("Constructor")) return globalThis[name.replace("Constructor", "")];
  return holders[name] ?? globalThis[name]?.prototype ?? globalThis[name];
}

/** Each global, and each method of a global's interface, that a library declares. */
function declaredBy(library) {
  const text = readFileSync(`${FOLDER}/lib.${library}.d.ts`, "utf8").replace(/\/\*.*?\*\//gs, "");
  const globals = [...text.matchAll(/^ *(?:declare )?(?:var|namespace) (\w+)/gm)].map(([, name]) => name);
  if (globals.includes("Temporal")) return [{ name: "Temporal", value: globalThis.Temporal }];
  const methods = [...text.matchAll(/^( *)interface (\w+)[^{\n]*\{\r?$(.*?)^\1\}/gms)]
    .filter(([, , name]) => holderOf(name))
    .flatMap(([, , name, body]) =>
      [...body.matchAll(/^ +(?:\[Symbol\.(\w+)\]|(?!new\b)(\w+))[<(]/gm)].map(([, symbol, method]) => ({
        name: `${name}.${symbol ?? method}`,
        value: holderOf(name)[Symbol[symbol] ?? method],
      })),
    );
  return [...globals.map((name) => ({ name, value: globalThis[name] })), ...methods];
}

t.test("all that the listed libraries declare is there", async (t) => {
  t.ok(LIBRARIES.length > 5);
  for (const [, library] of LIBRARIES) {
    const declared = declaredBy(library);
    t.ok(declared.length > 0, `${library} declares something`);
    t.same(
      declared.filter(({ value }) => value === undefined).map(({ name }) => name),
      [],
      library,
    );
  }
});

t.test("using and DisposableStack dispose in reverse, and keep both errors", async (t) => {
  const order = [];
  function work() {
    using stack = new DisposableStack();
    stack.defer(() => order.push("first"));
    using _ = {
      [Symbol.dispose]: () => {
        order.push("second");
        throw new Error("dispose");
      },
    };
    throw new RangeError("work");
  }
  t.throws(work, { name: "SuppressedError", suppressed: { message: "work" } });
  t.same(order, ["second", "first"]);
});

t.test("Temporal knows the hour that is skipped and the one that comes twice", async (t) => {
  const instantOf = (local, disambiguation) =>
    Temporal.PlainDateTime.from(local).toZonedDateTime("America/Chicago", { disambiguation }).toInstant().toString();
  t.equal(instantOf("2027-03-14T02:30", "compatible"), "2027-03-14T08:30:00Z");
  t.equal(instantOf("2040-11-04T01:30", "earlier"), "2040-11-04T06:30:00Z");
  t.equal(instantOf("2040-11-04T01:30", "later"), "2040-11-04T07:30:00Z");
});
