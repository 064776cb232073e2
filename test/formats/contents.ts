// What went into the kept homes. It must never change for a format that has one.
const START = Date.UTC(2026, 0, 1);

export const PASSWORD = "kept for every later build";
export const CHART = {
  title: "Zone",
  topics: ["old/unit/Tenths"],
  type: "line",
  span_ms: 3_600_000,
  refresh_ms: 60_000,
};

export const AGENT = `import { defineAgent } from "plenum";
export default defineAgent({
  name: "notes",
  start({ rpc, state }) {
    rpc.export("put", (value) => state.set("note", value));
    rpc.export("get", () => state.get("note"));
  },
});`;
export const NOTE = { text: "é😀", big: 2n ** 64n - 1n };

export const SITE = {
  name: "kept",
  timezone: "America/Chicago",
  devices: {
    unit: {
      driver: "fake",
      interval: "1h",
      points: { Kept: { value: 70, writable: true }, Held: { value: 1, writable: true } },
    },
  },
  historian: { commit_interval: "100ms" },
  forward: { copy: { type: "sqlite", path: "copy.db", topics: ["old/*"] } },
  http: { listen: "127.0.0.1:0" },
  agents: { notes: { use: "./notes.ts" } },
};

/** Polls with each kind of column, gaps, a change of units, and times that go back. */
export function polls(first, count) {
  return Array.from({ length: count }, (_, at) => first + at).map((n) => ({
    time: new Date(START + 60_000 * (n % 97 === 96 ? -n : n)).toISOString().replace("Z", `${100 + (n % 900)}Z`),
    units: n < 100 ? "degF" : "degC",
    values: {
      Whole: 1000 - 7 * n,
      Tenths: (700 + (n % 31)) / 10,
      Fine: (12_345_678 + n) / 1e7,
      On: n % 3 === 0,
      Single: Number(`${1 + (n % 9)}.5e-12`),
      Double: n / 3 + 1e-9,
      Total: 2n ** 63n + BigInt(n),
      Mixed: [`=text ${n} é😀`, { list: [n, null] }, n][n % 3],
      ...(n % 5 > 1 && { Gappy: n }),
    },
  }));
}

export const [SEALED, JOURNALED] = [polls(0, 200), polls(200, 20)];
