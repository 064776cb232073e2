import { createServer } from "node:net";
import type { UnixAccount } from "../../common/account.ts";
import { PlenumError } from "../../common/errors.ts";
import { textOrNothing } from "../../common/files.ts";
import type { Finding } from "../../common/findings.ts";
import { tryPort } from "../../common/port-check.ts";
import type { HttpConfig } from "../../site/http.ts";
import type { DoctorContext } from "./context.ts";

const tryHttp = ({ host, port }: HttpConfig, account: UnixAccount): Promise<Finding> =>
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

/** A port that the running gateway holds is not tried. */
export async function checkHttpPort({ loaded: { site }, status, account }: DoctorContext): Promise<Finding[]> {
  return site?.http && !status?.http ? [await tryHttp(site.http, account)] : [];
}
