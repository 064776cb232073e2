import { spawn } from "node:child_process";
import { eventually } from "./scratch.ts";

/** Starts a program that is ended with the test at the latest. */
export function launch(t, command, args, { stopSignal = "SIGKILL", ...options } = {}) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const running = {
    pid: child.pid,
    child,
    stdout: "",
    stderr: "",
    /** The exit status, or the signal's name. */
    exited: new Promise((resolve) => child.on("close", (status, signal) => resolve(status ?? signal))),
    signal: (name) => child.kill(name),
    stop(name = stopSignal) {
      child.kill(name);
      return running.exited;
    },
    says: (pattern) =>
      eventually(`${command} says ${pattern}`, () => {
        const found = pattern.exec(running.stdout + running.stderr);
        if (!found) throw new Error(`It said: ${running.stdout}${running.stderr}`);
        return found;
      }),
  };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      running[name] += text;
    });
  }
  t.teardown(() => running.stop());
  return running;
}
