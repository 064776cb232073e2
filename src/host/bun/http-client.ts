import type { Host } from "../types/host.ts";

export const request: Host["request"] = (url, init, { isPinned, extraCiphers, ...tls } = {}) => {
  const checks = {
    ...tls,
    rejectUnauthorized: true,
    ...(isPinned && { checkServerIdentity: () => undefined }),
    ...(extraCiphers && { ciphers: ["DEFAULT", ...extraCiphers].join(":") }),
  };
  return fetch(url, { ...init, redirect: "manual", tls: checks });
};
