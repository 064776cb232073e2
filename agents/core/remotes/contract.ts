import { z } from "zod";
import { REMOTES } from "../../../src/common/topics.ts";
import { clientOf, type RpcSender } from "../../../src/kernel/client.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

export interface RemoteStatus {
  name: string;
  state: "ok" | "failing";
  dropped: number;
}

const remote = z.string();
const anyKeys = z.record(z.string(), z.unknown()).default({});

export const remotesContract = defineContract({
  identity: REMOTES,
  methods: {
    status: { result: returns<RemoteStatus[]>(), role: "reader" },
    /** Gives the number of subscribers there. */
    publish: {
      params: { remote, topic: z.string(), message: z.unknown().optional(), headers: anyKeys },
      result: returns<number>(),
      role: "admin",
    },
    call: {
      params: { remote, peer: z.string(), method: z.string(), args: z.array(z.unknown()).default([]), kwargs: anyKeys },
      result: returns<unknown>(),
      role: "admin",
    },
  },
});
export type RemotesContract = typeof remotesContract;

/** Carries a typed client's calls to a service of a remote gateway. */
export const senderTo = (name: string, rpc: RpcSender): RpcSender => ({
  request: ({ peer, method, args = [], kwargs = {}, timeout }) =>
    clientOf<RemotesContract>(rpc, REMOTES, { timeout }).call({ remote: name, peer, method, args: [...args], kwargs }),
});
