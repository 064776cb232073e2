import { execFileSync } from "node:child_process";
import { join } from "node:path";
import t from "tap";
import { pairOf } from "../../src/common/curve.ts";
import { Station } from "../../src/drivers/bacnet/station.ts";
import { systemClock } from "../../src/kernel/clock.ts";
import { SimulatedController } from "../../src/sim/bacnet-device.ts";
import { loopbackStation } from "../../src/sim/simulation.ts";
import { installation } from "../support/binary.ts";
import { ptyPair, pymodbus } from "../support/modbus-peers.ts";
import { needs, PYMODBUS } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { eventually } from "../support/scratch.ts";
import { zmqPeer } from "../support/vip.ts";

t.test(
  "the arm64 binary, as a Cortex-A53, polls Modbus RTU and BACnet, stores and seals readings, and speaks VIP",
  needs("qemu-user-static", "libc6-arm64-cross", "libstdc++6-arm64-cross", "python3-zmq", "socat", ...PYMODBUS),
  async (t) => {
    const { near, far } = await ptyPair(t);
    await pymodbus(t, "rtu", far, { 1: { holding: { 0: [">f", 230.1], 2: [">Q", "18446744073709551615"] } } });
    const station = new Station(loopbackStation(1001, "Unit"), { clock: systemClock });
    t.teardown(() => station.close());
    new SimulatedController(station, systemClock).add("Temp", { object: "analogInput:1", value: 71.5 });
    await station.layer.open();
    const timing = { interval: "1s", timeout: "5s" };
    const plenum = installation(t, {
      vip: {},
      serial: { line: { path: near, baud: 19200 } },
      bacnet: { lan: { address: "127.0.0.1/32:0" } },
      devices: {
        meter: {
          driver: "modbus",
          serial: "line",
          ...timing,
          points: { Volts: { address: 0, type: "float32" }, Total: { address: 2, type: "uint64" } },
        },
        unit: {
          driver: "bacnet",
          address: `127.0.0.1:${station.layer.port}`,
          ...timing,
          points: { Temp: { object: "analogInput:1" } },
        },
      },
    });
    const binary = join(plenum.folder, "plenum-arm64");
    execFileSync(process.execPath, ["build.ts", "--arch", "arm64", binary]);
    const qemu = ["-cpu", "cortex-a53", "-L", "/usr/aarch64-linux-gnu", binary];
    const gateway = launch(t, "qemu-aarch64-static", [...qemu, "run"], { cwd: plenum.folder, env: plenum.env });
    await gateway.says(/is running/);
    const { serverkey } = await eventually("both devices have been read twice", async () => {
      const { devices, vip } = await plenum.json("status");
      return devices.filter(({ polls, failed_polls }) => polls - failed_polls >= 2).length === 2 && vip;
    });
    const peer = zmqPeer(t, { address: `ipc://@${plenum.home}/run/vip.socket`, serverkey, keys: pairOf() });
    t.equal(await peer.call("platform.driver", "get_point", ["meter", "Volts"]), 230.1);
    await plenum.output("rpc", "platform.historian", "seal");
    t.equal(await gateway.stop("SIGTERM"), 0);
    const exported = execFileSync("qemu-aarch64-static", [...qemu, "export"], { env: plenum.env, encoding: "utf8" });
    t.same([...new Set(exported.match(/(?<=Z,).*/g))].sort(), [
      "meter/Total,18446744073709551615",
      "meter/Volts,230.1",
      "unit/Temp,71.5",
    ]);
    t.equal(exported, await plenum.output("export"), "this machine's binary reads the same from its store");
  },
);
