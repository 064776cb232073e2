// A small site. It is `scale`, with these arguments.
process.argv.splice(2, Infinity, "10", "60", "300");
await import("./scale.ts");
