// Boots a real systemd in a container with no network, and lives through the Debian package's life in it.
// Its argument is the host: "bun" on Debian 12, or "node" on Debian 13 with that system's own Node and libraries.
// Run it as root. It needs debootstrap, systemd-container, gcc and libmodbus-dev, and takes minutes.

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import manifest from "../../package.json";
import { debianMirror } from "../support/armhf.ts";
import { launch } from "../support/processes.ts";
import { eventually, scratch, writeFiles } from "../support/scratch.ts";

const ARCHITECTURE = { x64: "amd64", arm64: "arm64" }[process.arch];
const HOST = process.argv[2] ?? "bun";
const SUITE = { bun: "bookworm", node: "trixie" }[HOST];
const run = (command, ...args) =>
  execFileSync(command, args, { encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 }).trim();

/** Kept between runs. It comes from the mirror that this machine's apt uses. */
function baseSystem() {
  const folder = join(import.meta.dir, `../../node_modules/.cache/debian-${SUITE}`);
  if (existsSync(`${folder}.done`)) return folder;
  run(
    "debootstrap",
    "--variant=minbase",
    "--include=systemd,systemd-sysv,dbus,socat,libmodbus5",
    SUITE,
    folder,
    debianMirror(),
  );
  writeFileSync(`${folder}.done`, "");
  return folder;
}

const SITE = `name: shop
vip: { listen: "tcp://127.0.0.1:22916" }
serial:
  line: { path: /run/near, baud: 19200 }
devices:
  serial: { driver: modbus, serial: line, interval: 200ms, points: { Count: { address: 0, table: input } } }
  tcp: { driver: modbus, host: 127.0.0.1, port: 5020, interval: 200ms, points: { Count: { address: 0, table: input } } }
  off: { driver: bacnet, address: "127.0.0.1:47999", timeout: 100ms, points: { P: { object: "analogInput:1" } } }
bacnet:
  lan: { address: 127.0.0.1 }
forward:
  stick: { type: sqlite, path: /media/stick/copy.db }
http: { listen: "127.0.0.1:8443", tls: true }
agents:
  vitals: { use: platform, interval: 1s }
`;

const RECENT_SYNTAX = `import { defineAgent } from "plenum";
let disposed = false;
{ using _ = { [Symbol.dispose]() { disposed = true; } }; }
export default defineAgent({ name: "recent", start({ rpc }) { rpc.export("disposed", () => disposed); } });`;

t.setTimeout(1_200_000);
t.test(`the Debian package under systemd, on ${HOST}`, { timeout: 0 }, async (t) => {
  const root = join(scratch(t), "root");
  run("cp", "-a", baseSystem(), root);
  const dist = scratch(t);
  run(process.execPath, "build.ts", "--release", "--host", HOST, dist);
  cpSync(`${dist}/plenum_${manifest.version}_${ARCHITECTURE}.deb`, join(root, "opt/plenum.deb"));
  cpSync(`${dist}/plenum-${manifest.version}-linux-${process.arch}.tar.gz`, join(root, "opt/plenum.tar.gz"));
  run("gcc", "test/support/peers/modbus_counter.c", "-o", join(root, "usr/local/bin/counter"), "-lmodbus");

  let container;
  let leader;
  const sh = (script) =>
    run("nsenter", "-t", leader, "-a", "env", "-i", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", "sh", "-ec", script);
  const shown = (property) => sh(`systemctl show plenum --value -p ${property}`);
  const json = (words) => JSON.parse(sh(`plenum ${words} --json`));
  const reads = (device) => eventually(`${device} is read`, () => json(`status ${device}`).state === "ok");
  async function boot() {
    await container?.stop();
    const flags = ["-b", "--private-network", "--register=no", "--keep-unit", "--link-journal=no", "-D", root];
    container = launch(t, "systemd-nspawn", flags, { stopSignal: "SIGTERM" });
    await eventually("it has booted", () => {
      const children = readFileSync(`/proc/${container.pid}/task/${container.pid}/children`, "utf8").trim().split(" ");
      leader = children.find((pid) => readFileSync(`/proc/${pid}/comm`, "utf8") === "systemd\n");
      return /running|degraded/.test(sh("systemctl is-system-running || true"));
    });
  }
  await boot();

  if (HOST === "node")
    await t.test(
      "the installer names the packages that it needs, and an image gets them for its first boot",
      async (t) => {
        const refusal = sh("cd /opt; tar xzf plenum.tar.gz; plenum-*/install.sh 2>&1 || echo refused; rm -r plenum-*");
        t.match(refusal, /apt install --no-install-recommends nodejs .*libzmq5.*\nrefused/);
        await container.stop();
        run("sh", "-ec", `cd ${dist}; tar xzf *.tar.gz; plenum-*/add-to-image.sh ${root}`);
        await boot();
        t.same(
          [shown("ActiveState"), shown("NRestarts"), existsSync(join(root, "var/cache/plenum"))],
          ["active", "0", false],
        );
        t.match(sh("plenum doctor || true"), /ok +system +Plenum runs on Node 20/);
        t.equal(sh("dpkg --audit"), "");
        sh("plenum service uninstall; rm -r /etc/plenum /var/lib/plenum");
      },
    );

  await t.test("it installs, and is ready with no network", async (t) => {
    sh("dpkg -i /opt/plenum.deb; install -d -o plenum /media/stick");
    t.same(["ActiveState", "UnitFileState", "StatusText"].map(shown), [
      "active",
      "enabled",
      "0 devices, 0 destinations",
    ]);
    t.match(sh("id plenum"), /dialout/);
    t.equal(sh("systemd-analyze verify plenum.service plenum-provision.service 2>&1"), "");
    t.ok(Number(/: ([\d.]+) OK/.exec(sh("systemd-analyze security plenum.service"))[1]) <= 2.5);
  });

  await t.test("a site on the boot partition is adopted at the next boot", async (t) => {
    writeFiles(root, { "boot/firmware/plenum/site.yaml": SITE });
    await boot();
    t.equal(json("status").name, "shop");
    t.match(sh("cat /boot/firmware/plenum/site-result.txt"), json("status").http.fingerprint);
  });

  await t.test("it reads TCP, and a serial port that appears after its start", async (t) => {
    t.match(sh("plenum doctor || true"), /PROBLEM +serial +line: there is no \/run\/near/);
    sh(`systemd-run -q socat pty,raw,echo=0,link=/run/near pty,raw,echo=0,link=/run/far; systemd-run -q counter tcp 5020
      until [ -e /run/far ]; do sleep 0.1; done; systemd-run -q counter rtu /run/far`);
    t.match(sh("plenum doctor || true"), /the user plenum has no permission to open \/run\/near/);
    sh("chgrp dialout /run/near; chmod 660 /run/near");
    await reads("tcp");
    await reads("serial");
    t.match(sh("plenum export"), /serial\/Count,\d+/);
    t.ok(await eventually("its usage is sampled", () => /status\/cpu_percent,/.test(sh("plenum export"))));
    t.match(json("status").destinations, [{ state: "ok" }]);
  });

  await t.test("a reload applies a good edit and refuses a bad one, and the log has priorities", async (t) => {
    const pid = shown("MainPID");
    sh("sed -i 's/^name: shop/name: renamed/' /etc/plenum/site.yaml; systemctl reload plenum");
    sh("cp /etc/plenum/site.yaml /opt/good; echo 'nonsense: 1' >> /etc/plenum/site.yaml");
    t.throws(() => sh("systemctl reload plenum"));
    t.same([json("status").name, shown("MainPID")], ["renamed", pid]);
    t.match(sh("journalctl -u plenum -p err..err -o cat"), /^gateway: .*unknown key "nonsense"/m);
    t.match(sh("journalctl -u plenum -p warning..warning -o cat"), /^platform.driver: off: no reply/m);
    sh("cp /opt/good /etc/plenum/site.yaml; systemctl reload plenum");
  });

  await t.test(
    "the watchdog leaves it be while it runs, and restarts it when it is frozen",
    { timeout: 0 },
    async (t) => {
      const pid = shown("MainPID");
      await Bun.sleep(70_000);
      t.equal(shown("MainPID"), pid);
      sh(`kill -STOP ${pid}`);
      await Bun.sleep(45_000);
      await eventually("it is back", () => shown("NRestarts") === "1" && shown("ActiveState") === "active");
      t.match(sh("journalctl -u plenum -o cat"), /Watchdog timeout/);
      await reads("serial");
    },
  );

  await t.test("an agent with a contract runs as a child, within the service's confinement", async (t) => {
    sh(`cd /root; plenum agent new mine; plenum pkg create_ca --certs_dir c; plenum pkg create_cert --creator --certs_dir c
      echo '{"requirements": {"cpu.bogomips": 0.2}}' > contract; package=$(plenum pkg package mine --dest .)
      plenum pkg sign --creator --contract contract --certs_dir c $package; plenum agent install $package --start
      systemctl reload plenum; systemctl restart plenum`);
    await eventually("it runs again", () => json("agent status mine")[0].state === "running");
    t.match(json("agent status mine"), [{ isolation: "process", restarts: 0 }]);
    t.equal(json("rpc mine episodes"), 0);
  });

  await t.test("a login, and an agent with syntax that needs a compiler, work within it too", async (t) => {
    writeFiles(root, { "etc/plenum/recent.ts": RECENT_SYNTAX });
    sh(`echo '  recent: { use: ./recent.ts }' >> /etc/plenum/site.yaml; systemctl reload plenum
      echo 'correct horse' | plenum user add admin --role admin`);
    t.equal(json("rpc recent disposed"), true);
    const body = '{"name": "admin", "password": "correct horse"}';
    const request = `POST /api/v1/session HTTP/1.0\\r\\nHost: 127.0.0.1:8443\\r\\nX-Requested-With: test\\r\\nContent-Length: ${body.length}\\r\\n\\r\\n${body}`;
    t.match(sh(`(printf '${request}'; sleep 3) | socat - openssl:127.0.0.1:8443,verify=0`), /^HTTP\S+ 200/);
  });

  const history = sh("plenum export");
  const keepsAll = (t) => t.same([json("status").name, sh("plenum export").startsWith(history)], ["renamed", true]);

  await t.test("an upgrade restarts it, and keeps the site and the history", async (t) => {
    const pid = shown("MainPID");
    sh(`dpkg-deb -R /opt/plenum.deb /opt/next; sed -i 's/^Version: .*/Version: 99/' /opt/next/DEBIAN/control
      dpkg-deb -Znone -b /opt/next /opt/next.deb; dpkg -i /opt/next.deb`);
    t.not(shown("MainPID"), pid);
    keepsAll(t);
  });

  await t.test("a purge stops it and deletes no history, which an install from the tarball takes up", async (t) => {
    sh("plenum backup /opt/backup; dpkg --purge plenum");
    t.same([shown("LoadState"), shown("MainPID")], ["not-found", "0"]);
    sh("cd /opt; tar xzf plenum.tar.gz; plenum-*/install.sh");
    keepsAll(t);
  });

  await t.test("the binary installs itself on a bare system, and a restore moves the gateway there", async (t) => {
    sh(
      "plenum service uninstall; rm -r /etc/plenum /var/lib/plenum /boot/firmware; /opt/plenum-*/plenum service install",
    );
    t.same(json("status").devices, []);
    sh("plenum restore /opt/backup");
    keepsAll(t);
    await reads("tcp");
    await eventually("its agent runs", () => json("agent status mine")[0].state === "running");
    t.same(json("status").agents.find(({ identity }) => identity === "control").alarms, []);
  });
});
