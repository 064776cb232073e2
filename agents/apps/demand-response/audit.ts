import { messageOf, type ServiceContext, servicesOf } from "../../../src/index.ts";

export interface AuditedRequest {
  who: string;
  action: "stand down" | "stand by";
  what: string;
  failure?: string;
}

/** Puts a request in the audit trail. It never rejects, since a unit must be given back all the same. */
export async function audit({ rpc, log }: Pick<ServiceContext, "rpc" | "log">, request: AuditedRequest): Promise<void> {
  const { who, action, what } = request;
  await servicesOf(rpc)
    .actuator.audit_request(request)
    .catch((error) => log.error(`The audit trail lacks "${action}" of ${what} by ${who}. ${messageOf(error)}`));
}
