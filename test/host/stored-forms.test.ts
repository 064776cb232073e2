// What one host stores, the other must read. Each fixed value here was made by the host that it is named for.
import { randomBytes } from "node:crypto";
import t from "tap";
import { unzstd, zstd } from "#host/compress.ts";
import { hashPassword, matchesHash } from "#host/password.ts";

const PASSWORD = "pässword 😀";
const HASHES = {
  bun: "$argon2id$v=19$m=64,t=2,p=1$/2+EDcSiRfG9xHJT/maT5/6SG3jD9t5C3JpIK7eYcoA$1BhGE+9vHnM+xlaQokZPg1u+NB7wVuRiuTCCSU/tjds",
  node: "$argon2id$v=19$m=64,t=2,p=1$Sb+OE8zaqAz4p48w2MuB5pXD2YuQJsBR/qYZ+ke+n1Q$j4ivs/PkZ5v7ug/TnT2+7SF6oxdNOX9UgZsJv17PUhA",
};
const FRAMES = {
  bun: "28b52ffd20c86500002837312e352c01004050450b",
  node: "28b52ffd20c86500002837312e352c01004050450b",
};

t.test("a password matches its hash from either host, and no other does", async (t) => {
  const own = await hashPassword(PASSWORD, { memory: 128, passes: 3 });
  t.match(own, /^\$argon2id\$v=19\$m=128,t=3,p=1\$[\w+/]{43}\$[\w+/]{43}$/);
  for (const hash of [own, ...Object.values(HASHES)])
    t.same(await Promise.all([PASSWORD, `${PASSWORD}\0`, ""].map((tried) => matchesHash(tried, hash))), [
      true,
      false,
      false,
    ]);
  await t.rejects(matchesHash(PASSWORD, "$argon2id$damaged"));
});

t.test("a compressed block from either host expands, and a damaged one is an error", async (t) => {
  for (const frame of Object.values(FRAMES)) t.equal(String(unzstd(Buffer.from(frame, "hex"))), "71.5,".repeat(40));
  for (const bytes of [Buffer.alloc(0), randomBytes(300_000).subarray(7), Buffer.alloc(5e6)])
    t.ok(unzstd(zstd(bytes)).equals(bytes));
  for (const frame of [FRAMES.bun.slice(0, -4), "0123456789abcdef"]) t.throws(() => unzstd(Buffer.from(frame, "hex")));
});
