import { codeOf } from "./errors.ts";
import type { Finding } from "./findings.ts";
import { findingMakersFor } from "./findings.ts";
import { ownAddresses } from "./own-addresses.ts";

/** For `plenum doctor`: whether a port can be opened. `protocol` is the flag of `ss` for TCP or UDP. */
export async function tryPort(
  what: string,
  protocol: "t" | "u",
  port: number,
  open: () => Promise<{ close(): unknown }>,
): Promise<Finding> {
  const { ok, problem } = findingMakersFor("ports");
  try {
    (await open()).close();
    return ok(`${what} is free.`);
  } catch (error) {
    if (codeOf(error) === "EADDRNOTAVAIL")
      return problem(
        `${what} is not an address of this machine.`,
        `It has ${ownAddresses().join(", ")}. Check the cable, or correct the site file.`,
      );
    if (codeOf(error) === "EACCES") return problem(`${what} needs privileges.`, "Choose a port above 1023.");
    return problem(
      `${what} is already in use.`,
      `Stop the program that "sudo ss -${protocol}lpn 'sport = ${port}'" shows, or choose another port.`,
    );
  }
}
