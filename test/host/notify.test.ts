import t from "tap";
import { notify } from "../../src/gateway/service-manager.ts";
import { needs, PYTHON } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { scratch } from "../support/scratch.ts";

const BUSY_LISTENER = `import os, signal, socket, sys, time
unix = lambda: socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener = unix()
listener.bind(sys.argv[1])
try:
    while True: unix().sendto(b"other", socket.MSG_DONTWAIT, sys.argv[1])
except BlockingIOError: print("full", flush=True)
time.sleep(0.3)
os.kill(os.getppid(), signal.SIGUSR2)
time.sleep(0.3)
while True: print(listener.recv(999).decode(), flush=True)`;

t.test(
  "READY waits for room when the service manager's queue is full, through a signal too",
  needs("python3"),
  async (t) => {
    process.env.NOTIFY_SOCKET = `${scratch(t)}/notify`;
    process.on("SIGUSR2", () => undefined);
    const manager = launch(t, PYTHON, ["-c", BUSY_LISTENER, process.env.NOTIFY_SOCKET]);
    await manager.says(/full/);
    notify("READY");
    t.ok(await manager.says(/other\nREADY=1\n/));
  },
);
