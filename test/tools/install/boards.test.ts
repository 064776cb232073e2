// apply-board.sh and add-to-image.sh, on a folder that stands for a mounted image.

import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { findOffer } from "../../../src/tools/install/provision.ts";
import { mountedImage } from "../../support/image.ts";
import { needs } from "../../support/needs.ts";
import { scratch, writeFiles } from "../../support/scratch.ts";

const options = needs("fakeroot", "passwd");

const [CONFIG, CMDLINE, UENV] = ["boot/firmware/config.txt", "boot/firmware/cmdline.txt", "boot/uEnv.txt"];
const RULES = "etc/udev/rules.d/70-plenum-uart.rules";
const SHOP = "firmware-configs/sites/shop";
const UART4 = "BB-UART4-00A0.dtbo";
const OVERLAYS_ON = "uname_r=6.12\nenable_uboot_overlays=1\n";
const ONE_PARTITION = "/dev/mmcblk0p1  /  ext4  noatime  0  1\n";
const WITH_FAT = `${ONE_PARTITION}/dev/mmcblk0p2\t/boot/firmware vfat defaults 0 2\n`;
const PI = { [CONFIG]: "arm_64bit=1", [CMDLINE]: "console=serial0,115200 console=tty1 root=PARTUUID=1 rootwait\n" };
const BONE = { [UENV]: OVERLAYS_ON, [`boot/dtbs/6.12/overlays/${UART4}`]: "", "etc/fstab": ONE_PARTITION };

const profileOf = (model) => readFileSync(`firmware-configs/boards/raspberry-pi-${model}/config.txt`, "utf8");

function image(t, files) {
  const { kit, root, run, read } = mountedImage(t, files);
  const isFile = (path) => statSync(join(root, path)).isFile();
  const paths = () => readdirSync(root, { recursive: true }).sort();
  return {
    root,
    run,
    read,
    apply: (board) => run("apply-board.sh", board, root),
    add: (...args) => run("add-to-image.sh", root, ...args),
    has: (path) => existsSync(join(root, path)),
    contents: () =>
      Object.fromEntries(
        paths()
          .filter(isFile)
          .map((path) => [path, read(path)]),
      ),
    /** The site file that the board would adopt. */
    offer: () => findOffer([join(root, "boot/firmware"), join(root, "boot")])?.slice(root.length),
    replaceCommand(name, script) {
      writeFiles(kit, { [`bin/${name}`]: `#!/bin/sh\n${script}\n` });
      chmodSync(join(kit, "bin", name), 0o755);
    },
  };
}

t.test("every board's profile applies, and a second run changes and reports nothing", options, async (t) => {
  const boards = readdirSync("firmware-configs/boards").filter((name) => name !== "common" && !name.includes("."));
  t.equal(boards.length, 9);
  for (const board of [...boards, "beaglebone-green", "raspberry-pi-zero-2-w"]) {
    const { apply, read, contents } = image(t, { ...PI, ...BONE, [CONFIG]: "enable_uart=1\n" });
    t.equal(apply(board).status, 0, board);
    const once = contents();
    t.match(apply(board), { status: 0, stdout: /^After [^\n]*\n$/ });
    t.strictSame(contents(), once);
    t.match(read(RULES), 'SYMLINK+="rs485-0"');
    t.equal(read(CMDLINE).includes("cgroup_enable=memory"), board.startsWith("raspberry"));
    t.match(apply("raspberry-pi-1"), { status: 2, stderr: new RegExp(` ${board}\\s.*ARMv6`, "s") });
  }
});

t.test("a Pi's command line loses its console, gains the memory controller and stays one line", options, async (t) => {
  for (const [before, after] of [
    ["root=a console=serial0,115200\r\n\r\n", "root=a cgroup_enable=memory\n"],
    ["console=ttyAMA0 console=ttyS0,9600 kgdboc=serial0 earlycon=pl011,0x1 root=a", "root=a cgroup_enable=memory\n"],
    ["console=ttyAMA3 cgroup_disable=memory root=a\n", "console=ttyAMA3 root=a cgroup_enable=memory\n"],
    ["root=a -- single\n", "root=a cgroup_enable=memory -- single\n"],
    ["cgroup_enable=memory  root=a", "cgroup_enable=memory  root=a"],
  ]) {
    const { apply, read } = image(t, { ...PI, [CMDLINE]: before });
    t.has(apply("raspberry-pi-2"), { status: 0, stderr: "" });
    t.equal(read(CMDLINE), after);
  }
});

t.test("a second line in cmdline.txt does not count, and is reported", options, async (t) => {
  const { apply, read } = image(t, { ...PI, [CMDLINE]: "root=a\ncgroup_enable=memory root=b\n" });
  t.match(apply("raspberry-pi-4").stderr, "more than one line");
  t.equal(read(CMDLINE), "root=a cgroup_enable=memory\ncgroup_enable=memory root=b\n");
});

t.test("a missing or empty cmdline.txt is reported, and none is made without root=", options, async (t) => {
  for (const files of [{}, { [CMDLINE]: "\r\n" }]) {
    const { apply, contents } = image(t, { [CONFIG]: "", ...files });
    t.match(apply("raspberry-pi-3"), { status: 0, stderr: /missing or empty.*cgroup_enable=memory/ });
    t.equal(contents()[CMDLINE], files[CMDLINE]);
    t.equal(contents()[CONFIG], profileOf(3));
  }
});

t.test("a Pi 5's console moves to the debug connector, and each change is reported", options, async (t) => {
  const lines = (...all) => all.map((line) => `${line}\r\n`).join("");
  const others = ["[pi4]", "enable_uart=1", "[pi5]", "enable_uart=0", "dtparam=uart0_console=off"];
  const { apply, read } = image(t, {
    [CONFIG]: lines("enable_uart=1", ...others, "enable_rp1_uart=1", "dtparam=spi=on,uart0_console,audio=on"),
    [CMDLINE]: "console=serial0,115200 console=ttyAMA0,9600 earlycon=pl011,0x1f00030000 root=a\n",
  });
  const { stdout } = apply("raspberry-pi-5");
  t.equal(
    read(CONFIG),
    lines("#enable_uart=1", ...others, "#enable_rp1_uart=1", "#dtparam=uart0_console", "dtparam=spi=on,audio=on") +
      profileOf(5).replaceAll("\n", "\r\n"),
  );
  t.equal(read(CMDLINE), "console=ttyAMA10,115200 root=a cgroup_enable=memory\n");
  for (const change of ["out enable_uart=1", "out enable_rp1_uart=1", "to console=ttyAMA10", "removed console=ttyAMA0"])
    t.match(stdout, change);
});

t.test("the files that config.txt names are edited too, and an os_prefix is reported", options, async (t) => {
  const { apply, read } = image(t, {
    ...PI,
    [CONFIG]: "include mine.txt\r\ninclude absent.txt\r\ncmdline=other.txt\r\nos_prefix=new/\r\n",
    "boot/firmware/mine.txt": "enable_uart=1\n",
    "boot/firmware/other.txt": "console=ttyAMA0 root=b\n",
  });
  t.match(apply("raspberry-pi-5"), { status: 0, stderr: /sets os_prefix/ });
  t.equal(read("boot/firmware/mine.txt"), "#enable_uart=1\n");
  t.equal(read("boot/firmware/other.txt"), "root=b cgroup_enable=memory\n");
});

t.test("a login service on the RS-485 pins is disabled, and one on the debug connector stays", options, async (t) => {
  const { root, apply } = image(t, PI);
  const wants = join(root, "etc/systemd/system/getty.target.wants");
  mkdirSync(wants, { recursive: true });
  for (const port of ["ttyAMA0", "ttyAMA10"]) symlinkSync("absent", join(wants, `serial-getty@${port}.service`));
  apply("raspberry-pi-5");
  t.same(readdirSync(wants), ["serial-getty@ttyAMA10.service"]);
});

t.test("a Pi 5 that has an earlier profile gets the fixes, and keeps its user's edits", options, async (t) => {
  const earlier = "[all]\n# Plenum on a Raspberry Pi 5 or Compute Module 5.\ndtoverlay=uart0-pi5,ctsrts\n";
  const { apply, read } = image(t, { ...PI, [CONFIG]: `enable_uart=1\n${earlier}` });
  apply("raspberry-pi-5");
  t.equal(read(CONFIG), `#enable_uart=1\n${earlier}`);
  t.equal(read(CMDLINE), "console=ttyAMA10,115200 console=tty1 root=PARTUUID=1 rootwait cgroup_enable=memory\n");
});

t.test("a card that moves from a Pi 4 to a Pi 5 gets the Pi 5's UART", options, async (t) => {
  const { apply, read } = image(t, PI);
  apply("raspberry-pi-4");
  apply("raspberry-pi-5");
  t.match(read(CONFIG), /^dtoverlay=uart0-pi5$/m);
  t.notMatch(read(CONFIG), /^enable_uart=1/m);
});

t.test("a write, sync or rename that fails leaves the boot files as they were", options, async (t) => {
  for (const board of ["raspberry-pi-5", "beaglebone-black"])
    for (const command of ["awk", "sync", "mv"]) {
      const { apply, contents, replaceCommand } = image(t, { ...PI, ...BONE });
      const bootFiles = () => Object.entries(contents()).filter(([path]) => path.startsWith("boot/"));
      const before = bootFiles();
      replaceCommand(command, "printf half; exit 1");
      t.match(apply(board), { status: 1, stderr: /is as it was/ }, `${board}, ${command}`);
      t.strictSame(bootFiles(), before);
    }
});

t.test("a BeagleBone's overlay takes the first free slot from 4, and other lines stay", options, async (t) => {
  const mine = `${OVERLAYS_ON}uboot_overlay_addr4=MINE.dtbo\n#uboot_overlay_addr5=${UART4}\n`;
  const { apply, read } = image(t, { ...BONE, [UENV]: `${mine}cmdline=quiet`, "boot/firmware/sysconf.txt": "" });
  t.match(apply("beaglebone-green"), { status: 0, stdout: /added uboot_overlay_addr5=/, stderr: /^$/ });
  t.equal(read(UENV), `${mine}uboot_overlay_addr5=${UART4}\ncmdline=quiet\n`);
  t.match(read(RULES), 'KERNEL=="ttyS4"');
});

t.test("a BeagleBone whose overlays are off has them turned on, and is told", options, async (t) => {
  const { apply, read } = image(t, { ...BONE, [UENV]: "uname_r=6.12\n#enable_uboot_overlays=1\n" });
  t.match(apply("beaglebone-black").stdout, "every overlay that this file names");
  t.equal(
    read(UENV),
    `uname_r=6.12\n#enable_uboot_overlays=1\nenable_uboot_overlays=1\nuboot_overlay_addr4=${UART4}\n`,
  );
});

t.test("a cape's overlay for UART4 is not overridden, unless it is disabled", options, async (t) => {
  for (const [lines, added] of [
    ["uboot_overlay_addr7=/lib/firmware/BB-UART4-RS485-00A0.dtbo\n", ""],
    ["dtb_overlay=BBORG_COMMS-00A2.dtbo\r\n", ""],
    ["uboot_overlay_addr0=BBORG_COMMS-00A2.dtbo\ndisable_uboot_overlay_addr0=1\n", `uboot_overlay_addr4=${UART4}\n`],
  ]) {
    const { apply, read } = image(t, { ...BONE, [UENV]: OVERLAYS_ON + lines });
    t.equal(apply("beaglebone-black").status, 0);
    t.equal(read(UENV), OVERLAYS_ON + lines + added);
  }
});

t.test("a BeagleBone with no free slot, or no uEnv.txt, is refused and left as it is", options, async (t) => {
  const full = [4, 5, 6, 7].map((slot) => `uboot_overlay_addr${slot}=MINE${slot}.dtbo\n`).join("");
  for (const [files, stderr] of [
    [{ [UENV]: full }, /no free slot/],
    [PI, /There is no .*uEnv.txt/],
  ]) {
    const { apply, contents } = image(t, files);
    const before = contents();
    t.match(apply("beaglebone-black"), { status: 1, stderr });
    t.strictSame(contents(), before);
  }
});

t.test("an overlay that the BeagleBone's kernel lacks is reported", options, async (t) => {
  const { apply } = image(t, { ...BONE, [UENV]: "uname_r=6.18\n" });
  t.match(apply("beaglebone-black"), { status: 0, stderr: /BB-UART4-00A0.dtbo is in neither .*6\.18/ });
});

t.test("a BeagleBone's log and watchdog settings are read after the common ones", options, async (t) => {
  const { apply, contents } = image(t, BONE);
  apply("beaglebone-black");
  const all = Object.values(contents()).join("\n");
  const last = (key) => all.match(new RegExp(`(?<=^${key}=).*`, "gm")).at(-1);
  t.same(["SystemMaxUse", "RuntimeWatchdogSec", "Storage"].map(last), ["32M", "60s", "persistent"]);
});

t.test("an image gets Plenum, a board's profile and a site, and no keys", options, async (t) => {
  const { root, run, read, has } = image(t, PI);
  const add = () =>
    run("add-to-image.sh", root, "--board", "raspberry-pi-zero-2-w", "--site", "firmware-configs/sites/shop");
  t.same([add().status, add().status], [0, 0]);
  t.equal(read("boot/firmware/cmdline.txt"), "console=tty1 root=PARTUUID=1 rootwait cgroup_enable=memory\n");
  t.equal(read("boot/firmware/config.txt"), `arm_64bit=1\n${profileOf(3)}`);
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

t.test("with no FAT partition, the site goes in /boot/plenum, for root alone", options, async (t) => {
  const { root, add, read, offer } = image(t, { ...BONE, "etc/fstab": WITH_FAT.replace("\n", "\n#") });
  mkdirSync(join(root, "boot/firmware"));
  t.has(add("--board", "beaglebone-black", "--site", SHOP), { status: 0, stderr: "" });
  t.equal(offer(), "/boot/plenum/site.yaml");
  t.equal(statSync(join(root, "boot/plenum")).mode & 0o777, 0o700);
  t.match(read(UENV), UART4);
});

t.test("a site is not put in an empty mount point, but on the partition that --boot names", options, async (t) => {
  const { root, add, has, read, offer } = image(t, { ...BONE, "etc/fstab": WITH_FAT });
  mkdirSync(join(root, "boot/firmware"));
  t.match(add("--site", SHOP), { status: 1, stderr: /No boot partition is mounted/ });
  t.notOk(has("etc/plenum"));
  const fat = scratch(t, { "sysconf.txt": "" });
  t.has(add("--boot", fat, "--board", "beaglebone-black", "--site", SHOP), { status: 0, stderr: "" });
  t.same([findOffer([fat]), offer()], [join(fat, "plenum/site.yaml"), undefined]);
  t.match(read(UENV), UART4);
});

t.test("an image that mounts its boot partition at /boot gets its profile and site there", options, async (t) => {
  const fstab = WITH_FAT.replace("/firmware", "");
  const { add, read, offer } = image(t, { "etc/fstab": fstab, "boot/config.txt": "", "boot/cmdline.txt": "root=a" });
  t.equal(add("--board", "raspberry-pi-2", "--site", SHOP).status, 0);
  t.same([offer(), read("boot/config.txt")], ["/boot/plenum/site.yaml", profileOf(2)]);
});

t.test("an eMMC flasher carries the site on its system partition, and never starts Plenum", options, async (t) => {
  const flasher = "cmdline=init=/usr/sbin/init-beagle-flasher";
  const files = { ...BONE, "etc/fstab": WITH_FAT, "boot/firmware/sysconf.txt": "" };
  const { root, add, read, offer } = image(t, { ...files, [UENV]: `${OVERLAYS_ON}${flasher}\n` });
  t.match(add("--site", SHOP), { status: 0, stdout: /erases the board's eMMC/, stderr: /^$/ });
  t.equal(offer(), "/boot/plenum/site.yaml");
  for (const unit of ["plenum", "plenum-provision"])
    t.match(
      read(`etc/systemd/system/${unit}.service.d/emmc-flasher.conf`),
      flasher.replace("cmdline=", "ConditionKernelCommandLine=!"),
    );
  writeFiles(root, { "boot/firmware/plenum/site.yaml": "name: older" });
  t.match(add("--site", SHOP).stderr, "would be adopted instead");

  const plain = image(t, { ...files, [UENV]: `${OVERLAYS_ON}#${flasher}\n` });
  t.notMatch(plain.add("--site", SHOP).stdout, "eMMC");
  t.equal(plain.offer(), "/boot/firmware/plenum/site.yaml");
});
