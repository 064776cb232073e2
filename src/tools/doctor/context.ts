import type { GatewayStatus } from "../../../agents/core/control/status.ts";
import type { UnixAccount } from "../../common/account.ts";
import type { LoadedSite } from "../../site/load-site.ts";
import type { Home } from "../../store/home.ts";

/** What `plenum doctor` examines. */
export interface DoctorContext {
  home: Home;
  siteFile: string;
  loaded: LoadedSite;
  /** Undefined if the gateway does not run. */
  status: GatewayStatus | undefined;
  /** Whom the gateway runs as. */
  account: UnixAccount;
  /** Milliseconds since 1970. */
  now: number;
}
