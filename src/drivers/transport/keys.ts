import { isIP } from "node:net";
import type { Requirement } from "../../common/requirements.ts";
import { issueFor } from "../../common/requirements.ts";
import { integer, text } from "../../config/scalars.ts";

function hostFault(host: string): Requirement | undefined {
  const message = "must be an IP address or a host name";
  if (isIP(host)) return undefined;
  if (host.includes("://")) return { message, advice: `Leave out "${host.slice(0, host.indexOf("://") + 3)}".` };
  if (/:\d+$/.test(host)) return { message, advice: 'Give the port under "port".' };
  // The resolver would read 192.168.001.040 as octal, and reach another device.
  if (/^[\d.]+$/.test(host)) return { message, advice: "An address is four numbers up to 255, with no leading zeros." };
  return /^[\w-]+(\.[\w-]+)*\.?$/.test(host) ? undefined : { message };
}

export const hostKey = text.superRefine((host, context) => {
  const fault = hostFault(host);
  if (fault) context.addIssue(issueFor(fault, host));
});

export const portKey = integer(1, 65535);
