import { useEffect, useState } from "preact/hooks";

const REFRESH_MS = 2000;
/** For what seldom changes, and is costly to read. */
export const SLOW_MS = 60_000;
const changes = new EventTarget();

export class Refused extends Error {}

export function keepToken(token: string): void {
  localStorage.setItem("token", token);
  changes.dispatchEvent(new Event("change"));
}

/** The token comes in the link's fragment, which a browser sends to no server, and is taken out of the address. */
export function takeTokenFromLink(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  keepToken(token);
  history.replaceState(null, "", location.pathname);
}

async function request<T>(path: string, body?: object): Promise<T> {
  const token = localStorage.getItem("token");
  if (!token) throw new Refused();
  const response = await fetch(`api/${path}`, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: body ? JSON.stringify(body) : null,
  }).catch(() => Promise.reject(new Error("The server cannot be reached. What you see may be out of date.")));
  const answer = await response.json();
  if (response.status === 401) localStorage.removeItem("token");
  if (!response.ok) throw response.status === 401 ? new Refused() : new Error(answer.error);
  return answer;
}

/** Keeps a route's answer fresh while the page is in view. The last good answer stays through an error. */
export function useLive<T>(path: string, everyMs = REFRESH_MS): { data?: T | undefined; error?: Error } {
  const [state, setState] = useState<{ data?: T | undefined; error?: Error }>({});
  useEffect(() => {
    let latest = 0;
    let timer: ReturnType<typeof setTimeout>;
    const refresh = async (): Promise<void> => {
      clearTimeout(timer);
      const own = ++latest;
      const next = await request<T>(path).then(
        (data) => ({ data }),
        (error: Error) => ({ error }),
      );
      if (own !== latest) return;
      setState((last) => ({ data: last.data, ...next }));
      if (!document.hidden) timer = setTimeout(refresh, everyMs);
    };
    refresh();
    changes.addEventListener("change", refresh);
    document.addEventListener("visibilitychange", refresh);
    return () => {
      latest++;
      clearTimeout(timer);
      changes.removeEventListener("change", refresh);
      document.removeEventListener("visibilitychange", refresh);
    };
  }, [path, everyMs]);
  return state;
}

export interface Action {
  /** Says whether it went well. */
  send(path: string, body?: object): Promise<boolean>;
  busy: boolean;
  error: string;
}

/** `show` is given the id of the item that an action made or moved, where the answer names one. */
export function useAction(show?: (id: string) => void): Action {
  const [{ busy, error }, setState] = useState({ busy: false, error: "" });
  const send = async (path: string, body = {}): Promise<boolean> => {
    if (busy) return false;
    setState({ busy: true, error: "" });
    const failure = await request<{ id?: string }>(path, body).then(
      ({ id }) => void (id && show?.(id)),
      (cause: Error) => cause,
    );
    setState({ busy: false, error: failure?.message ?? "" });
    changes.dispatchEvent(new Event("change"));
    return !failure;
  };
  return { send, busy, error };
}

export function clock(time: string | null): string {
  return new Date(time ?? "").toLocaleString(undefined, {
    weekday: "short",
    day: "numeric",
    month: "short",
    hour: "2-digit",
    minute: "2-digit",
  });
}
