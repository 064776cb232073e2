// A remote edit must not cut off the connection that it came through.
import { createServer } from "node:net";
import { createSecureContext } from "node:tls";
import { codeOf, messageOf, reasonOf } from "../../common/errors.ts";
import { revealSecret } from "../../config/secrets.ts";
import type { HttpConfig } from "../http.ts";

/** Why the web server could not start with these settings, in place of the present ones. */
export async function listenerFault(
  { host, port, tls }: HttpConfig,
  present: HttpConfig | undefined,
): Promise<string | undefined> {
  try {
    if (typeof tls === "object")
      createSecureContext({ cert: revealSecret({ file: tls.cert }), key: revealSecret({ file: tls.key }) });
  } catch (error) {
    return codeOf(error) === "NoSecret" ? messageOf(error) : "its certificate and key are not a pair, in PEM";
  }
  const server = createServer();
  return new Promise((resolve) => {
    server.on("error", (error) =>
      resolve(
        `cannot listen on ${host}:${port}: ${codeOf(error) === "EADDRINUSE" ? "another program has that port" : reasonOf(error)}`,
      ),
    );
    server.listen(port === present?.port ? 0 : port, host, () => server.close(() => resolve(undefined)));
  });
}
