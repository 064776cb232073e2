// The console's one way to the gateway: the public API.
import { useEffect, useRef, useState } from "preact/hooks";
import { fromJson } from "../../../../src/common/json.ts";

/** Milliseconds. */
const DEADLINE = 45_000;
const POLL_DEADLINE = 10_000;
/** A gateway behind Central may pay for each byte. */
const QUICKEST_REMOTE = 3000;

export class ApiError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** It tells of `logged-out`. */
export const connection = new EventTarget();

/** On a Central, the gateway whose console this is. It is fixed for the page's life, so no request can go to another by mistake. */
export const GATEWAY = new URLSearchParams(location.search).get("gateway") ?? undefined;

export const pathThrough = (gateway: string, path: string): string =>
  `/fleet/gateways/${encodeURIComponent(gateway)}/api/v1/${path}`;

/** A path that starts with "/" is always of the host that served the page. */
export function urlOf(path: string, query: Record<string, unknown> = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return `api/v1${path.startsWith("/") ? path : GATEWAY === undefined ? `/${path}` : pathThrough(GATEWAY, path)}?${new URLSearchParams(given)}`;
}

export const base64Of = (blob: Blob): Promise<string> =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), {
      onerror: reject,
      onload: () => resolve(String(reader.result).replace(/^.*,/, "")),
    });
    reader.readAsDataURL(blob);
  });

async function ask<Result>(method: string, url: string, body?: object, deadline = DEADLINE): Promise<Result> {
  const headers = { "X-Requested-With": "console", ...(body && { "Content-Type": "application/json" }) };
  let [status, reply]: [number, unknown] = [0, undefined];
  try {
    const response = await fetch(url, {
      method,
      headers,
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(deadline),
    });
    [status, reply] = [response.status, fromJson(await response.text())];
  } catch {
    throw new ApiError(
      "Offline",
      method === "GET"
        ? "The gateway does not answer."
        : "The gateway did not answer, so this may or may not have been done.",
    );
  }
  if (status < 400) return reply as Result;
  if (status === 401) connection.dispatchEvent(new Event("logged-out"));
  const { code, message = `It answers ${status}.` } = (reply as { error?: ApiError } | null)?.error ?? {};
  throw new ApiError(String(code), String(message));
}

// The gateway answers only so many requests at once, and a dashboard may need many.
const lanes: Promise<unknown>[] = [Promise.resolve(), Promise.resolve()];
let asked = 0;

export const get = <Result>(path: string, query?: Record<string, unknown>): Promise<Result> =>
  ask("GET", urlOf(path, query), undefined, POLL_DEADLINE);

export function getInTurn<Result>(
  path: string,
  query: Record<string, unknown>,
  isWanted: () => boolean,
): Promise<Result> {
  const lane = asked++ % lanes.length;
  const result = (lanes[lane] as Promise<unknown>).then(() =>
    isWanted() ? ask<Result>("GET", urlOf(path, query)) : Promise.reject(new Error("It is no longer wanted.")),
  );
  lanes[lane] = result.catch(() => undefined);
  return result;
}

export const send = <Result>(method: "POST" | "PUT" | "DELETE", path: string, body?: object): Promise<Result> =>
  ask(method, urlOf(path), body);

export const call = async <Result>(peer: string, method: string, ...args: unknown[]): Promise<Result> =>
  (await send<{ result: Result }>("POST", "rpc", { peer, method, args })).result;

export interface Live<Data> {
  /** The latest that came, which stays while the next is awaited, or fails. */
  data: Data | undefined;
  error: Error | undefined;
  /** When it came, by `performance.now()`. */
  at: number;
  refresh(): void;
}

/** Loads whenever `key` changes, and every `ms` while the page is seen. */
export function useLive<Data>(load: (isWanted: () => boolean) => Promise<Data>, key: unknown, ms?: number): Live<Data> {
  const [state, setState] = useState<Omit<Live<Data>, "refresh">>({ data: undefined, error: undefined, at: 0 });
  const [round, setRound] = useState(0);
  const latest = useRef(load);
  latest.current = load;
  useEffect(() => {
    let [isWanted, timer] = [true, 0];
    async function look(isFirst = false): Promise<void> {
      if (isFirst || !document.hidden)
        await latest
          .current(() => isWanted)
          .then(
            (data) => isWanted && setState({ data, error: undefined, at: performance.now() }),
            (error) => isWanted && setState((before) => ({ ...before, error })),
          );
      if (isWanted && ms) timer = window.setTimeout(look, GATEWAY === undefined ? ms : Math.max(ms, QUICKEST_REMOTE));
    }
    look(true);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [JSON.stringify(key), ms, round]);
  return { ...state, refresh: () => setRound((count) => count + 1) };
}

export interface Action {
  busy: boolean;
  error: string | undefined;
  run(work: () => unknown): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false, error: undefined });
  return {
    ...state,
    async run(work) {
      setState({ busy: true, error: undefined });
      try {
        await work();
        setState({ busy: false, error: undefined });
      } catch (error) {
        setState({ busy: false, error: (error as Error).message });
      }
    },
  };
}
