import { attempt, reasonOf } from "../../../src/common/errors.ts";
import { ownAddresses } from "../../../src/common/own-addresses.ts";
import { type Listening, serveHttp } from "../../../src/host/serve.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService } from "../../../src/kernel/service.ts";
import type { HttpConfig } from "../../../src/site/http.ts";
import { Tokens } from "../auth/tokens.ts";
import { Users } from "../auth/users.ts";
import { Authenticator } from "./authenticator.ts";
import { credentialsFor, fingerprintOf } from "./certificate.ts";
import { type WebStatus, webContract } from "./contract.ts";
import type { WebParts } from "./parts.ts";

/** It has room for a large registry. Other routes take less. */
const LARGEST_BODY = 24 << 20;

export function webAgent(config: HttpConfig, parts: WebParts): Service {
  const { state } = parts;
  return defineService({
    name: "web",
    contract: webContract,
    async start(context) {
      const { clock, log, onStop } = context;
      const [{ createApp }, { routesOf }] = await Promise.all([import("./app.ts"), import("./routes/all.ts")]);
      const tls = await credentialsFor(config, state, log.warn);
      const users = new Users(state, clock.now);
      const authenticator = new Authenticator(new Tokens(state), users, config, clock);
      const answer = createApp(routesOf(context, { ...parts, users, authenticator, config }), authenticator);
      const host = config.host.includes(":") ? `[${config.host}]` : config.host;
      let listening: Listening;
      try {
        listening = await serveHttp({ host: config.host, port: config.port, tls, largestBody: LARGEST_BODY, answer });
      } catch (error) {
        throw new Error(`cannot listen on ${host}:${config.port}: ${reasonOf(error)}`);
      }
      onStop(listening.close);
      const outer = ownAddresses()
        .map((cidr) => cidr.replace(/\/.*/, ""))
        .find((address) => !address.startsWith("127."));
      const urlAt = (name: string): string => `http${tls ? "s" : ""}://${name}:${listening.port}`;
      const status: WebStatus = {
        url: urlAt(host),
        console_url: urlAt(["0.0.0.0", "::"].includes(config.host) ? (outer ?? "localhost") : host),
        fingerprint: tls ? fingerprintOf(tls.cert) : null,
      };
      log.info(`Serving ${status.url}${tls ? `, with the fingerprint ${status.fingerprint}` : ""}.`);
      const link = users.hasAdmin ? undefined : attempt(() => users.newLink());
      if (link)
        log.info(`The console has no admin yet. This link makes one, within a day: ${status.console_url}${link}`);
      return { status: (): WebStatus => status };
    },
  });
}
