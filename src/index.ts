// The agent API: what `import … from "plenum"` gives, to built-in agents and to a site's own.
export { z } from "zod";
export { PlenumError } from "./common/errors.ts";
export { fromJson, toJson } from "./common/json.ts";
export { duration } from "./config/scalars.ts";
export type { Secret } from "./config/secrets.ts";
export { revealSecret, secretSchema as secret } from "./config/secrets.ts";
export { readText } from "./config/text-file.ts";
export type { Destination } from "./destinations/destination.ts";
export { defineDestination, Refused, TryLater } from "./destinations/destination.ts";
export type { Driver, DriverContext, DriverLine, DriverPoint } from "./drivers/custom/api.ts";
export { defineDriver } from "./drivers/custom/api.ts";
export type { ClientTls, WebReply, WebRequest } from "./host/web-client.ts";
export { askWeb } from "./host/web-client.ts";
export type {
  AgentBus,
  AgentClock,
  AgentContext,
  AgentDefinition,
  AgentHealth,
  AgentPoints,
  AgentRpc,
  AgentStore,
  Remote,
} from "./kernel/agent.ts";
export { defineAgent } from "./kernel/agent.ts";
export type { Envelope, Headers } from "./kernel/bus.ts";
export type { Cancel } from "./kernel/clock.ts";
export type { Logger } from "./kernel/log.ts";
export type { CallInfo, RpcRequest } from "./kernel/rpc.ts";
export type { Reading } from "./store/records.ts";
