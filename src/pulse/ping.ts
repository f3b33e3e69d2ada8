import { SECOND } from "../system/time/duration.js";
import { webRequest, whyUnreachable } from "../system/web-request.js";
import { clearAlert, raiseTrouble, readAlerts } from "../workspace/alerts/alerts.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";

// Healthchecks takes at most five pings a minute.
const SHORTEST_GAP = 12 * SECOND;

/** Uptime Kuma and Cronitor take a failure in the query, and Healthchecks in the path. */
function failureAddress(healthy: string): URL {
  const url = new URL(healthy);
  const isCronitor = /(^|\.)cronitor\.(link|io)$/.test(url.hostname) || /^\/p\/[^/]+\/[^/]+$/.test(url.pathname);
  if (url.pathname.includes("/api/push/")) {
    url.searchParams.set("status", "down");
    url.searchParams.set("msg", "heartbeat is in trouble");
  } else if (isCronitor || url.searchParams.has("state")) url.searchParams.set("state", "fail");
  else url.pathname = `${url.pathname.replace(/\/$/, "")}/fail`;
  return url;
}

/** Pings as things stand, and says why the monitor did not take it, if it did not. */
export async function tryPing(workspace: Workspace, address: string): Promise<string | undefined> {
  const troubled = readAlerts(workspace).some(({ kind, key }) => kind === "trouble" && key !== "ping");
  try {
    const url = troubled ? failureAddress(address) : address;
    const { ok, status, text } = await webRequest(workspace.env, url, { signal: AbortSignal.timeout(5 * SECOND) });
    if (!ok) return `it answered ${status}`;
    // Healthchecks answers 200 to a wrong address too.
    return text.startsWith("OK (not found)") ? "the monitor knows no such check" : undefined;
  } catch (error) {
    return `it ${whyUnreachable(workspace.env, address, error)}`;
  }
}

/** Tells an outside monitor that the heart beats, or that it is in trouble. Silence is its alarm. */
export async function ping(workspace: Workspace, maskedUrl: string): Promise<void> {
  const last = stored.ping.read(workspace);
  if (last && Math.abs(workspace.now() - last.at) < SHORTEST_GAP) return;
  const address = maskedUrl.replace(/\$\{(\w+)\}/g, (_, name: string) => workspace.env[name] ?? "");
  const cause = await tryPing(workspace, address);
  const failures = cause ? (last?.failures ?? 0) + 1 : 0;
  stored.ping.write(workspace, { at: workspace.now(), failures });
  if (failures >= 3) raiseTrouble(workspace, "ping", `The "ping" address fails: ${cause}.`);
  if (!cause) clearAlert(workspace, "ping");
}
