// The install scripts, on a folder that stands for a mounted image.

import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import t from "tap";
import { findCode } from "../../../src/gateway/agent-catalog.ts";
import { loadSite } from "../../../src/site/load-site.ts";
import { nodeFile } from "../../../src/tools/release/node-file.ts";
import { ARM64, elf, mountedImage } from "../../support/image.ts";
import { needs } from "../../support/needs.ts";
import { scratch, writeFiles } from "../../support/scratch.ts";

const [X64, ARM32] = [elf(2, 0x3e), elf(1, 0x28)];
const NODE_BUILD = nodeFile({ architecture: "armhf", processor: "arm", boot: "", parts: new Map() });
const CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=1 rootwait\n";
const options = needs("fakeroot", "passwd");

function image(t, shell = ARM64) {
  const mounted = mountedImage(t, {
    "usr/bin/dash": shell,
    "boot/firmware/config.txt": "arm_64bit=1",
    "boot/firmware/cmdline.txt": CMDLINE,
  });
  return { ...mounted, has: (path) => existsSync(join(mounted.root, path)) };
}

t.test(
  "an install makes the user, the site and the service; an upgrade and a removal keep site and history",
  options,
  async (t) => {
    const { kit, root, run, read, has } = image(t);
    t.has(run("install.sh", "--root", root), { status: 0, stderr: "" });
    t.match(read("etc/group"), /^dialout:x:20:plenum$/m);
    t.match(read("etc/systemd/system/plenum.service"), "ExecStart=/usr/local/bin/plenum run");
    t.equal(
      readlinkSync(join(root, "etc/systemd/system/multi-user.target.wants/plenum.service")),
      "/etc/systemd/system/plenum.service",
    );
    t.ok((await loadSite(join(root, "etc/plenum/site.yaml"), findCode)).ok);
    t.equal(statSync(join(root, "var/lib/plenum")).mode & 0o777, 0o750);

    const mine = { "etc/plenum/site.yaml": "name: mine", "var/lib/plenum/history.db": "years" };
    writeFiles(root, mine);
    writeFiles(kit, { plenum: elf(2, 0xb7, "newer") });
    t.equal(run("install.sh", "--root", root).status, 0);
    t.match(read("usr/local/bin/plenum"), /newer$/);
    t.equal(run("install.sh", "--root", root, "--remove").status, 0);
    t.same(
      [has("usr/local/bin/plenum"), readdirSync(join(root, "etc/systemd/system"))],
      [false, ["multi-user.target.wants"]],
    );
    t.same(Object.keys(mine).map(read), Object.values(mine));
  },
);

t.test("another processor's Plenum is refused with the right file's name, and nothing changes", options, async (t) => {
  for (const [shell, program, stderr] of [
    [
      ARM32,
      ARM64,
      /for arm64, and the system is armhf, which is 32-bit.\nUse plenum_VERSION_armhf.deb or .*-armhf.tar.gz/,
    ],
    [X64, ARM64, /for arm64, and the system is x64.\nUse plenum_VERSION_amd64.deb/],
    [ARM64, NODE_BUILD, /for armhf, and the system is arm64.\nUse plenum_VERSION_arm64.deb/],
    [elf(1, 0x03), NODE_BUILD, /no Plenum for this system's processor/],
  ]) {
    const { kit, root, run, has } = image(t, shell);
    writeFiles(kit, { plenum: program });
    for (const args of [
      ["install.sh", "--root", root],
      ["add-to-image.sh", root],
    ])
      t.match(run(...args), { status: 1, stderr });
    t.notOk(has("etc/plenum"));
  }
});

t.test("beside a release's tarballs, the installer picks the newest for the system", options, async (t) => {
  const dist = scratch(t);
  cpSync("systemd/install.sh", join(dist, "install.sh"));
  for (const [name, program] of [
    ["0.9.0-linux-armhf", "older"],
    ["0.10.0-linux-armhf", NODE_BUILD],
    ["0.10.0-linux-arm64", ARM64],
  ]) {
    const { kit } = image(t);
    writeFiles(kit, { plenum: program });
    spawnSync("tar", ["-czf", join(dist, `plenum-${name}.tar.gz`), "-C", dirname(kit), basename(kit)]);
  }
  for (const [shell, program] of [
    [ARM32, NODE_BUILD],
    [ARM64, ARM64],
  ]) {
    const { root, run } = image(t, shell);
    t.has(run(join(dist, "install.sh"), "--root", root), { status: 0, stderr: "" });
    t.ok(readFileSync(join(root, "usr/local/bin/plenum")).equals(program));
  }
  const { root, run } = image(t, X64);
  t.match(run(join(dist, "install.sh"), "--root", root), {
    status: 1,
    stderr: /needs plenum-VERSION-linux-x64.tar.gz/,
  });
});

t.test("the Node build's packages that are missing, removed or too old are named", options, async (t) => {
  const { kit, root, run } = image(t, ARM32);
  writeFiles(kit, { plenum: NODE_BUILD });
  const entry = (name, version, state = "installed") =>
    `Package: ${name}\nStatus: install ok ${state}\nVersion: ${version}\n\n`;
  const others = ["libsqlite3-0", "libzstd1", "esbuild", "ca-certificates"]
    .map((name) => entry(name, "1:2~3"))
    .join("");
  const missingWith = (...entries) => {
    writeFiles(root, { "var/lib/dpkg/status": others + entries.join("") });
    return run("install.sh", "--root", root, "--missing").stdout;
  };
  t.equal(
    missingWith(entry("nodejs", "18.20.4+dfsg-1"), entry("libzmq5", "4", "config-files")),
    "nodejs (>= 20.19)\nlibzmq5\nlibargon2-1\n",
  );
  t.match(
    run("install.sh", "--root", root).stderr,
    /will not start there until these are installed: nodejs libzmq5 libargon2-1\./,
  );
  for (const version of ["20.19.2+dfsg-1+deb13u3", "24.1.0-1"])
    t.equal(missingWith(entry("nodejs", version), entry("libzmq5", "4"), entry("libargon2-1", "0~2019")), "");
});

t.test("the package refuses a system of the other word size, which dpkg would let it into", async (t) => {
  const bin = scratch(t);
  writeFileSync(join(bin, "dpkg"), "#!/bin/sh\necho armhf\n", { mode: 0o755 });
  const preinst = (architecture, verb) =>
    spawnSync("/bin/sh", ["systemd/debian/preinst", verb], {
      encoding: "utf8",
      env: { PATH: bin, DPKG_MAINTSCRIPT_ARCH: architecture },
    });
  t.match(preinst("arm64", "install"), { status: 1, stderr: /Use plenum_VERSION_armhf.deb/ });
  t.same([preinst("armhf", "install").status, preinst("arm64", "upgrade").status], [0, 0]);
});

t.test("each example site is good, and lacks only its secrets", async (t) => {
  const sites = readdirSync("firmware-configs/sites").filter((name) => !name.includes("."));
  t.same(sites.sort(), ["bacnet-building", "meter-panel", "shop"]);
  for (const name of sites) {
    const { problems, site } = await loadSite(`firmware-configs/sites/${name}/site.yaml`, findCode);
    t.same(
      problems.filter(({ message }) => !/\.secret: no such file/.test(message)),
      [],
      name,
    );
    t.ok(site.devices.size >= 3);
  }
});
