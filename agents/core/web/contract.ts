import { WEB } from "../../../src/common/topics.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

export interface WebStatus {
  url: string;
  /** With an address that another machine can use, if it listens on all of them. */
  console_url: string;
  /** Of its certificate. Null without TLS. */
  fingerprint: string | null;
}

export const webContract = defineContract({
  identity: WEB,
  methods: { status: { result: returns<WebStatus>(), role: "reader" } },
});
export type WebContract = typeof webContract;
