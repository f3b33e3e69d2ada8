import { splitLogin } from "../system/text/web-login.js";
import { SECOND } from "../system/time/duration.js";
import { clearAlert, raiseTrouble, readAlerts } from "../workspace/alerts/alerts.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";

// Healthchecks takes at most five pings a minute.
const SHORTEST_GAP = 12 * SECOND;

/** Uptime Kuma and Cronitor take a failure in the query, and Healthchecks in the path. */
function failureAddress(healthy: URL): URL {
  const url = new URL(healthy);
  if (url.pathname.includes("/api/push/")) {
    url.searchParams.set("status", "down");
    url.searchParams.set("msg", "heartbeat is in trouble");
  } else if (/(^|\.)cronitor\.(link|io)$/.test(url.hostname) || url.searchParams.has("state"))
    url.searchParams.set("state", "fail");
  else url.pathname = `${url.pathname.replace(/\/$/, "")}/fail`;
  return url;
}

/** Says why the monitor did not take the ping, if it did not. */
export async function tryPing(address: string | URL): Promise<string | undefined> {
  try {
    const { url, login } = splitLogin(address);
    const response = await fetch(url, { headers: login, signal: AbortSignal.timeout(5 * SECOND) });
    const answer = await response.text();
    if (!response.ok) return `it answered ${response.status}`;
    return answer.startsWith("OK (not found)") ? "the monitor knows no such check" : undefined;
  } catch {
    return "it could not be reached";
  }
}

/** Tells an outside monitor that the heart beats, or with /fail that it is in trouble. Silence is its alarm. */
export async function ping(workspace: Workspace, maskedUrl: string): Promise<void> {
  const last = stored.ping.read(workspace);
  if (last && Math.abs(workspace.now() - last.at) < SHORTEST_GAP) return;
  const url = new URL(maskedUrl.replace(/\$\{(\w+)\}/g, (_, name: string) => workspace.env[name] ?? ""));
  const troubled = readAlerts(workspace).some(({ kind, key }) => kind === "trouble" && key !== "ping");
  const cause = await tryPing(troubled ? failureAddress(url) : url);
  const failures = cause ? (last?.failures ?? 0) + 1 : 0;
  stored.ping.write(workspace, { at: workspace.now(), failures });
  if (failures >= 3) raiseTrouble(workspace, "ping", `The "ping" address fails: ${cause}.`);
  if (!cause) clearAlert(workspace, "ping");
}
