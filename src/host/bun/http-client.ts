import type { Host } from "../types/host.ts";

export const request: Host["request"] = (url, init, { isPinned, ...tls } = {}) => {
  const checks = { ...tls, rejectUnauthorized: true, ...(isPinned && { checkServerIdentity: () => undefined }) };
  return fetch(url, { ...init, redirect: "manual", tls: checks });
};
