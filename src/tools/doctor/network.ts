import { existsSync } from "node:fs";
import { connect, createServer, isIP, type Socket } from "node:net";
import { dirname } from "node:path";
import { connect as connectSecurely } from "node:tls";
import { SECOND } from "../../common/duration.ts";
import { codeOf, PlenumError, reasonOf } from "../../common/errors.ts";
import { textOrNothing } from "../../common/files.ts";
import { plural } from "../../common/text.ts";
import { revealCertificates, revealSecret } from "../../config/secrets.ts";
import type { DestinationConfig } from "../../destinations/schemas.ts";
import type { NetworkConfig } from "../../drivers/bacnet/config/device.ts";
import { openDatalink, ownAddresses } from "../../drivers/bacnet/transport/datalink.ts";
import type { HttpConfig } from "../../site/http.ts";
import { type Account, ENTER, obstacleTo, WRITE } from "./account.ts";
import { type DoctorContext, type Finding, findingMakersFor } from "./finding.ts";

const LONGEST_CONNECT = 5 * SECOND;
const PORTS: Record<string, number> = {
  http: 80,
  https: 443,
  mqtt: 1883,
  mqtts: 8883,
  mysql: 3306,
  mariadb: 3306,
  postgres: 5432,
  postgresql: 5432,
};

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

/** It connects and leaves, so it writes nothing there, and sends no password. */
function reach(keys: Extract<DestinationConfig, { url: unknown }>): Promise<string> {
  const url = new URL(revealSecret(keys.url));
  const scheme = url.protocol.slice(0, -1);
  const address = { host: url.hostname.replace(/^\[|\]$/g, ""), port: Number(url.port) || (PORTS[scheme] ?? 0) };
  const name = `${url.hostname}:${address.port}`;
  return new Promise((resolve, reject) => {
    const done = (): void => {
      socket.destroy();
      resolve(name);
    };
    const socket: Socket = ["https", "mqtts"].includes(scheme)
      ? connectSecurely(
          {
            ...address,
            ...revealCertificates(keys.type === "vip" ? {} : keys),
            servername: isIP(address.host) ? undefined : address.host,
          },
          done,
        )
      : connect(address, done);
    socket.on("error", (error) => reject(new Error(`cannot reach ${name}: ${reasonOf(error)}`, { cause: error })));
    socket.setTimeout(LONGEST_CONNECT, () => socket.destroy(new Error("no answer")));
  });
}

function adviceFor(error: unknown): string {
  const code = codeOf(error instanceof Error && error.cause ? error.cause : error) ?? "";
  if (code === "NoSecret") return "Put the secret in place.";
  if (/CERT|SELF_SIGNED|VERIFY/.test(code))
    return `Check the clock and the server's certificate. If its signer is your own, name that under "ca".`;
  return /ENOTFOUND|EAI_/.test(code)
    ? "Check the name, and this machine's DNS."
    : "Check the uplink and its firewall, the url, and that the server runs.";
}

async function examine(name: string, keys: DestinationConfig, { status, account }: DoctorContext): Promise<Finding> {
  const { ok, problem } = findingMakersFor("destinations");
  const live = status?.destinations.find((known) => known.name === name);
  if (live?.state === "ok") return ok(`${name}: delivering, with ${plural(live.backlog, "reading")} to go.`);
  let text = "it is tried only by a running gateway";
  try {
    if ("url" in keys && !revealSecret(keys.url).startsWith("ipc:")) text = `${await reach(keys)} answers`;
  } catch (error) {
    return problem(`${name}: ${reasonOf(error)}.`, adviceFor(error));
  }
  if (keys.type === "sqlite") {
    const folder = dirname(keys.path);
    if (!existsSync(folder))
      return problem(`${name}: there is no folder ${folder}.`, "Mount its disk, or make the folder.");
    if (obstacleTo(account, folder, WRITE | ENTER))
      return problem(
        `${name}: the user ${account.name} may not write in ${folder}.`,
        "Give it that folder. The service can write only under /var/lib/plenum, /media and /mnt.",
      );
    text = `${folder} is there`;
  }
  if (live?.state !== "failing") return ok(`${name}: ${text}.`);
  const fix =
    keys.type === "sqlite"
      ? "The service can write only under /var/lib/plenum, /media and /mnt."
      : `Check ${keys.type === "vip" ? "the serverkey in its url, and what that gateway allows our key" : "its login, its database and its rights there"}.`;
  return problem(`${name}: ${live.last_error}.`, fix);
}

export const checkDestinations = (patient: DoctorContext): Promise<Finding[]> =>
  Promise.all([...(patient.loaded.site?.forward ?? [])].map(([name, keys]) => examine(name, keys, patient)));
