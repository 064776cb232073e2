import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import t from "tap";
import { pack } from "tar-stream";
import { readArchive } from "../../agents/core/manager/packaging/archive.ts";
import { createCertificate } from "../../agents/core/manager/packaging/certificates.ts";
import { hashOf, packageOf } from "../../agents/core/manager/packaging/package.ts";
import { signPackage } from "../../agents/core/manager/packaging/signatures.ts";
import { agentRow, agentText, alarmsOf, authority, signedPackage } from "../support/agents.ts";
import { installation } from "../support/binary.ts";
import { needs } from "../support/needs.ts";

const TELLTALE = agentText(
  "",
  'import { writeFileSync } from "node:fs"; writeFileSync(process.env.HOME + "/ran", "");',
);

/** It writes whatever it is given. */
async function tarOf(entries) {
  const tar = pack();
  for (const [name, content] of entries)
    Buffer.isBuffer(content) ? tar.entry({ name }, content) : tar.entry({ name, ...content });
  tar.finalize();
  return gzipSync(await buffer(tar), { level: 1 });
}

async function trusting(t) {
  const plenum = installation(t, { packages: { trust: "ca.crt" } }, { "a.ts": TELLTALE });
  const signers = await authority(plenum.folder);
  const path = await signedPackage(plenum, "a.ts", ".", { config: { n: 1 } });
  return { plenum, signers, path, gateway: await plenum.run(), files: await readArchive(readFileSync(path)) };
}

t.test("each kind of bad package is refused by name, before any of its code runs", async (t) => {
  const { plenum, signers, path, files } = await trusting(t);
  const text = Buffer.from("{}");
  const changed = (changes) => [...new Map([...files, ...Object.entries(changes)])].filter(([, content]) => content);
  const signedBy = (others) =>
    ["creator", "soi", "initiator"].reduce(
      (made, level) => signPackage(made, level, others[level] ?? signers[level]),
      packageOf(files),
    ).files;
  const evil = Buffer.from(`${files.get("code/agent.js")}//`);
  const manifest = Buffer.from(
    String(files.get("manifest.json")).replace(hashOf(files.get("code/agent.js")), hashOf(evil)),
  );
  const brief = await createCertificate({ CN: "brief" }, -1, { ca: signers.ca, level: "soi" });
  const { now } = Date;
  Date.now = () => now() - 2 * 86_400_000;
  const expired = signedBy({ soi: brief });
  Date.now = now;
  const withHash = JSON.stringify({
    ...JSON.parse(files.get("signatures/creator.json")),
    files: { "manifest.json": hashOf(manifest) },
  });
  for (const [code, words, entries] of [
    ["ChangedFile", "code/agent.js has been changed", changed({ "code/agent.js": evil })],
    ["ChangedFile", "manifest.json has been changed", changed({ "code/agent.js": evil, "manifest.json": manifest })],
    [
      "ChangedFile",
      "does not match its certificate",
      changed({ "code/agent.js": evil, "manifest.json": manifest, "signatures/creator.json": Buffer.from(withHash) }),
    ],
    ["ChangedFile", "config has been changed since the initiator", changed({ config: text })],
    ["AddedFile", "code/more.js", changed({ "code/more.js": text })],
    ["AddedFile", "contract.json", changed({ "contract.json": Buffer.from('{"requirements": {}}') })],
    ["AddedFile", "state.json", changed({ "state.json": text })],
    ["AddedFile", "a second time", [...files, ["code/agent.js", evil]]],
    ["MissingFile", "code/agent.js", changed({ "code/agent.js": null })],
    ["MissingFile", "config", changed({ config: null })],
    ["Unsigned", "not signed by the initiator", changed({ "signatures/initiator.json": null })],
    ["WrongOrder", "the soi must sign before the initiator", changed({ "signatures/soi.json": null })],
    [
      "WrongRole",
      "has the wrong role: creator",
      changed({ "signatures/soi.json": files.get("signatures/creator.json") }),
    ],
    ["ForeignCa", "the soi's certificate", signedBy({ soi: (await authority()).soi })],
    ["Expired", '"brief", expired', expired],
    ...["../ran", "/tmp/ran", "code/../../ran"].map((name) => ["BadPath", name, changed({ [name]: text })]),
    ["BadPath", "is a link", changed({ "code/link": { type: "symlink", linkname: "/etc" } })],
    ["TooLarge", "oversized", changed({ "code/zeros": Buffer.alloc(65e6) })],
    ["TooLarge", "oversized", [...files, ...Array.from({ length: 5000 }, (_, n) => [`code/${n}`, text])]],
  ]) {
    plenum.write({ "bad.tgz": await tarOf(entries) });
    const { status, stdout } = await plenum.plenum("agent", "install", "bad.tgz", "--start", "--json");
    t.match({ status, ...JSON.parse(stdout).error }, { status: 1, code, message: words });
  }
  plenum.write({ "large.tgz": Buffer.alloc(33e6), "cut.tgz": readFileSync(path).subarray(0, 200), "other.json": "{}" });
  for (const [args, words] of [
    [["agent", "install", "large.tgz"], /oversized/],
    [["agent", "install", "cut.tgz"], /damaged/],
    [["agent", "run", "a.ts"], /not signed by the creator/],
    [["agent", "install", path, "--agent-config", "other.json"], /not the config that its initiator signed/],
    [["pkg", "sign", "--soi", "--name", "creator", "--certs_dir", ".", path], /wrong role/],
    [
      ["pkg", "sign", "--soi", "--certs_dir", ".", (await plenum.output("pkg", "package", "a.ts")).trim()],
      /wrong order/,
    ],
  ])
    t.match(await plenum.plenum(...args), { status: 1, stderr: words });
  t.same([existsSync(join(plenum.folder, "ran")), await plenum.json("agent", "list")], [false, []]);
  await plenum.output("pkg", "configure", path, "config.json");
  await plenum.output("agent", "install", path, "--start");
  t.ok(existsSync(join(plenum.folder, "ran")));
});

t.test("a package is verified at every start, unless a switch says not to", async (t) => {
  const { plenum, path, files, gateway } = await trusting(t);
  const { uuid } = await plenum.json("agent", "install", path, "--start", "--isolation", "process");
  const unpacked = join(plenum.home, "agents/code", uuid, "agent.js");
  writeFileSync(unpacked, "throw 1");
  await plenum.output("agent", "restart", "a");
  t.same(readFileSync(unpacked), files.get("code/agent.js"), "what runs is what was verified");
  writeFileSync(
    join(plenum.home, "agents/packages", `${uuid}.tgz`),
    await tarOf(new Map(files).set("config", Buffer.from("{}"))),
  );
  t.match(await plenum.plenum("agent", "restart", "a"), { status: 1, stderr: /config has been changed/ });
  await gateway.stop("SIGTERM");
  let again = await plenum.run();
  t.match(alarmsOf(await agentRow(plenum, "a", ({ state }) => state === "restarting")), /config has been changed/);
  for (const [packages, flags] of [
    [{}, ["--no-verify"]],
    [{ "no-verify": true }, []],
    [{ "no-restricted": true }, []],
  ]) {
    await again.stop("SIGTERM");
    plenum.writeSite({ packages: { trust: "ca.crt", ...packages } });
    again = await plenum.run(...flags);
    await agentRow(plenum, "a");
  }
});

t.test("openssl accepts the certificates, and tar the package", needs("openssl"), async (t) => {
  const plenum = installation(t, undefined, {
    "p/package.json": '{"plenum": {"exec": "./run.sh"}}',
    "p/run.sh": "#!/bin/sh\necho from $0\nexec sleep 600",
    "p/.env": "SECRET",
  });
  const run = (...command) => execFileSync(command[0], command.slice(1), { cwd: plenum.folder, encoding: "utf8" });
  await plenum.output("pkg", "create_ca", "--certs_dir", "c", "--country", "US", "--organization", 'A, "B" + Ü');
  await plenum.output("pkg", "create_cert", "--creator", "--name", "me", "--certs_dir", "c");
  t.match(run("openssl", "verify", "-x509_strict", "-CAfile", "c/ca.crt", "c/me.crt"), "OK");
  t.match(
    run("openssl", "x509", "-in", "c/me.crt", "-noout", "-subject", "-issuer", "-nameopt", "utf8"),
    /CN=me, title=creator\n.*O=A, "B" \+ Ü/,
  );
  t.same(
    readdirSync(join(plenum.folder, "c"))
      .filter((name) => !(statSync(join(plenum.folder, "c", name)).mode & 0o077))
      .sort(),
    ["ca.key", "me.key"],
  );
  t.match(await plenum.plenum("pkg", "create_ca", "--certs_dir", "c"), { status: 1, stderr: /already exists/ });

  run("chmod", "+x", "p/run.sh");
  const path = (await plenum.output("pkg", "package", "p")).trim();
  await plenum.output("pkg", "sign", "--creator", "--name", "me", "--certs_dir", "c", path);
  t.equal(run("tar", "tzf", path), "code/package.json\ncode/run.sh\nmanifest.json\nsignatures/creator.json\n");
  t.same(await plenum.json("pkg", "verify", "--certs_dir", "c", path), {
    name: "p-0.1.0",
    signers: { creator: '"me"' },
    complete: false,
  });
  plenum.writeSite({ name: "s" });
  const gateway = await plenum.run();
  await plenum.output("agent", "install", path, "--start");
  await gateway.says(/p: from .*run.sh/);
});
