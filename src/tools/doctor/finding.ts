import type { GatewayStatus } from "../../../agents/core/control/status.ts";
import type { LoadedSite } from "../../site/load-site.ts";
import type { Home } from "../../store/home.ts";
import type { Account } from "./account.ts";

export interface Finding {
  check: string;
  /** Only a `problem` makes the command fail. */
  verdict: "ok" | "warning" | "problem";
  text: string;
  fix?: string;
}

/** What is examined. */
export interface DoctorContext {
  home: Home;
  siteFile: string;
  loaded: LoadedSite;
  /** Undefined if the gateway does not run. */
  status: GatewayStatus | undefined;
  /** Whom the gateway runs as. */
  account: Account;
  /** Milliseconds since 1970. */
  now: number;
}

export type FindingMakers = Record<Finding["verdict"], (text: string, fix?: string) => Finding>;

export function findingMakersFor(check: string): FindingMakers {
  const as = (verdict: Finding["verdict"]) => (text: string, fix?: string) => ({ check, verdict, text, fix });
  return { ok: as("ok"), warning: as("warning"), problem: as("problem") };
}
