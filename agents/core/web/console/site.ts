// What every page knows: who is logged in, the gateway's status, and how to format values.
import { createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import { DAY, formatDuration } from "../../../../src/common/duration.ts";
import { hasRole, type Role } from "../../../../src/common/roles.ts";
import type { Principal } from "../../auth/principal.ts";
import type { GatewayStatus } from "../../control/status.ts";

export interface ConsoleState {
  principal: Principal;
  /** The highest role that this gateway gives, where it is seen through Central. */
  cap: Role;
  status: GatewayStatus;
  /** When the status came, by `performance.now()`. */
  at: number;
  refresh(): void;
}

export const SiteContext = createContext(undefined as unknown as ConsoleState);

export function useSite(): ConsoleState & {
  may(role: Role): boolean;
  now(): number;
  timeText(time: number | string): string;
} {
  const site = useContext(SiteContext);
  return {
    ...site,
    may: (role) => hasRole(site.principal.role, role) && hasRole(site.cap, role),
    // The gateway's clock, which a phone's need not agree with.
    now: () => site.status.now + performance.now() - site.at,
    timeText: (time) =>
      new Date(time).toLocaleString(undefined, {
        timeZone: site.status.timezone,
        year: Math.abs(site.status.now - new Date(time).getTime()) > 180 * DAY ? "numeric" : undefined,
        month: "short",
        day: "numeric",
        hour: "2-digit",
        minute: "2-digit",
        second: "2-digit",
        hourCycle: "h23",
      }),
  };
}

export const linkTo = (page: string, query: [string, string][] = []): string =>
  `#/${page}${query.length > 0 ? `?${new URLSearchParams(query)}` : ""}`;

export function usePlace(): { page: string; query: URLSearchParams } {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [page = "", query] = hash.slice(2).split("?");
  return { page, query: new URLSearchParams(query) };
}

/** Draws again each second. */
export function useTicking(): void {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTicks((count) => count + 1), 1000);
    return () => clearInterval(timer);
  }, []);
}

export const lengthText = (ms: number): string =>
  ms < 1000 ? "0s" : formatDuration(Math.floor(ms / 1000) * 1000).replace(/(?<=[a-z])(?=\d)/g, " ");

export function valueText(value: unknown): string {
  if (value === null || value === undefined) return "–";
  if (typeof value === "number" && !Number.isInteger(value) && String(value).length > 12)
    return String(Number(value.toPrecision(Math.abs(value) < 1e5 ? 7 : 12)));
  return typeof value === "object"
    ? JSON.stringify(value, (_, item) => (typeof item === "bigint" ? String(item) : item))
    : String(value);
}

const SYMBOLS = new Map(
  Object.entries({ degF: "°F", degreesFahrenheit: "°F", degC: "°C", degreesCelsius: "°C", percent: "%", noUnits: "" }),
);

export const unitText = (units: unknown): string => SYMBOLS.get(String(units)) ?? String(units ?? "");

export const gatewayLink = (name: string, hash = ""): string => `?${new URLSearchParams({ gateway: name })}${hash}`;
