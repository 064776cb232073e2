// Unix sessions, as /proc shows them. A child leads one, which holds all that it starts, and no other process can enter.
import { readdirSync } from "node:fs";
import { textOrNothing } from "../common/files.ts";

/** The numbers of /proc/PID/stat, from its state on. */
export const statOf = (pid: number): number[] =>
  textOrNothing(`/proc/${pid}/stat`).replace(/.*\) /s, "").split(" ").map(Number);

/** The process id of the session's leader. */
export const sessionOf = (pid: number): number | undefined => statOf(pid)[3];

export const processesInSession = (leader: number): number[] =>
  readdirSync("/proc")
    .map(Number)
    .filter((pid) => pid > 0 && sessionOf(pid) === leader);
