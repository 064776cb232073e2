// The install scripts, on a folder that stands for a mounted image.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { findCode } from "../../../src/gateway/agent-catalog.ts";
import { loadSite } from "../../../src/site/load-site.ts";
import { writeKit } from "../../../src/tools/install/kit.ts";
import { needs } from "../../support/needs.ts";
import { scratch, writeFiles } from "../../support/scratch.ts";

const elf = (wordSize, machine, rest = "") =>
  Buffer.concat([Buffer.from([0x7f, 69, 76, 70, wordSize, ...Array(13).fill(0), machine, 0]), Buffer.from(rest)]);
const [ARM64, X64, ARM32] = [elf(2, 0xb7), elf(2, 0x3e), elf(1, 0x28)];
const CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=1 rootwait\n";
/** Owners are only pretended, so that any user can run this. */
const AS_ROOT = process.getuid() === 0 ? ["env"] : ["fakeroot"];
const options = needs("fakeroot", "passwd");

function image(t, shell = ARM64) {
  const kit = scratch(t, { plenum: ARM64 });
  writeKit(kit);
  for (const script of ["apply-board.sh", "add-to-image.sh"]) cpSync(`systemd/${script}`, join(kit, script));
  cpSync("firmware-configs/boards", join(kit, "boards"), { recursive: true });
  const root = scratch(t, {
    "usr/bin/dash": shell,
    "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
    "etc/group": "root:x:0:\ndialout:x:20:\n",
    "boot/firmware/config.txt": "arm_64bit=1",
    "boot/firmware/cmdline.txt": CMDLINE,
  });
  const env = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin" };
  return {
    kit,
    root,
    run: (script, ...args) => spawnSync(AS_ROOT[0], ["sh", join(kit, script), ...args], { encoding: "utf8", env }),
    read: (path) => readFileSync(join(root, path), "utf8"),
    has: (path) => existsSync(join(root, path)),
  };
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

t.test("a 32-bit system, or another processor's, is refused in plain words, and left as it is", options, async (t) => {
  for (const [shell, stderr] of [
    [ARM32, /32-bit.*BeagleBone Black/s],
    [X64, /Plenum for arm64, and the system is x64/],
  ]) {
    const { root, run, has } = image(t, shell);
    t.match(run("install.sh", "--root", root), { status: 1, stderr });
    t.notOk(has("etc/plenum"));
  }
});

t.test("an image gets Plenum, a board's profile and a site, and no keys", options, async (t) => {
  const { root, run, read, has } = image(t);
  const add = () =>
    run("add-to-image.sh", root, "--board", "raspberry-pi-zero-2-w", "--site", "firmware-configs/sites/shop");
  t.same([add().status, add().status], [0, 0]);
  t.equal(read("boot/firmware/cmdline.txt"), "console=tty1 root=PARTUUID=1 rootwait\n");
  t.equal(
    read("boot/firmware/config.txt"),
    `arm_64bit=1\n${readFileSync("firmware-configs/boards/raspberry-pi-3/config.txt")}`,
  );
  t.ok(
    [
      "boot/firmware/plenum/rooftop.csv",
      "etc/udev/rules.d/70-plenum-uart.rules",
      "etc/systemd/journald.conf.d/plenum.conf",
    ].every(has),
  );
  t.same(readdirSync(join(root, "var/lib/plenum")), []);
  writeFiles(root, { "var/lib/plenum/state.db": "" });
  t.match(add(), { status: 1, stderr: /would share keys/ });
});

t.test("every board's profile applies, once however often it is asked for", options, async (t) => {
  const boards = readdirSync("firmware-configs/boards").filter((name) => name !== "common" && !name.includes("."));
  t.equal(boards.length, 7);
  for (const board of boards) {
    const { root, run, read } = image(t);
    t.equal(run("apply-board.sh", board, root).status, 0, board);
    const once = read("boot/firmware/config.txt");
    run("apply-board.sh", board, root);
    t.equal(read("boot/firmware/config.txt"), once);
    t.match(read("etc/udev/rules.d/70-plenum-uart.rules"), 'SYMLINK+="rs485-0"');
  }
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
