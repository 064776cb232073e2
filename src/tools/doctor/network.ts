import { createServer } from "node:net";
import type { Account } from "../../common/account.ts";
import { codeOf, PlenumError } from "../../common/errors.ts";
import { textOrNothing } from "../../common/files.ts";
import { type Finding, findingMakersFor } from "../../common/findings.ts";
import type { NetworkConfig } from "../../drivers/bacnet/config/device.ts";
import { openDatalink, ownAddresses } from "../../drivers/bacnet/transport/datalink.ts";
import type { HttpConfig } from "../../site/http.ts";
import type { DoctorContext } from "./context.ts";

async function tryPort(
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

const tryHttp = ({ host, port }: HttpConfig, account: Account): Promise<Finding> =>
  tryPort(
    `HTTP: ${host}:${port}`,
    "t",
    port,
    () =>
      new Promise((resolve, reject) => {
        // Root, who often asks, could open it.
        const firstOpen = Number(textOrNothing("/proc/sys/net/ipv4/ip_unprivileged_port_start") || 1024);
        if (account.uid !== 0 && port > 0 && port < firstOpen) throw new PlenumError("EACCES", "");
        const server = createServer().on("error", reject);
        server.listen(port, host, () => resolve(server));
      }),
  );

const tryBacnet = ({ name, station: { address } }: NetworkConfig): Promise<Finding> =>
  tryPort(`BACnet ${name}: ${address.host}:${address.port}`, "u", address.port, () =>
    openDatalink(address, () => undefined),
  );

/** Those that the running gateway holds are not tried. */
export function checkPorts({ loaded: { site }, status, account }: DoctorContext): Promise<Finding[]> {
  const isHeld = ({ proxy }: NetworkConfig): boolean =>
    status?.agents.some(
      ({ identity, state, alarms }) =>
        identity === proxy && state === "running" && !alarms.some(({ key }) => key === "network"),
    ) ?? false;
  const networks = [...(site?.networks.values() ?? [])].filter((network) => !isHeld(network));
  return Promise.all([
    ...(site?.http && !status?.http ? [tryHttp(site.http, account)] : []),
    ...networks.map(tryBacnet),
  ]);
}
