import { SECOND } from "../system/time/duration.js";
import { clearAlert, raiseTrouble, readAlerts } from "../workspace/alerts/alerts.js";
import { stored } from "../workspace/state/stored.js";
import type { Workspace } from "../workspace/workspace.js";

// Healthchecks takes at most five pings a minute.
const SHORTEST_GAP = 12 * SECOND;

/** Tells an outside monitor that the heart beats, or with /fail that it is in trouble. Silence is its alarm. */
export async function ping(workspace: Workspace, maskedUrl: string): Promise<void> {
  const last = stored.ping.read(workspace);
  if (last && Math.abs(workspace.now() - last.at) < SHORTEST_GAP) return;
  const url = new URL(maskedUrl.replace(/\$\{(\w+)\}/g, (_, name: string) => workspace.env[name] ?? ""));
  const troubled = readAlerts(workspace).some(({ kind, key }) => kind === "trouble" && key !== "ping");
  if (troubled) url.pathname = `${url.pathname.replace(/\/$/, "")}/fail`;
  const cause = await fetch(url, { signal: AbortSignal.timeout(5 * SECOND) }).then(
    async (response) => (await response.body?.cancel()) ?? (response.ok ? undefined : `it answered ${response.status}`),
    () => "it could not be reached",
  );
  const failures = cause ? (last?.failures ?? 0) + 1 : 0;
  stored.ping.write(workspace, { at: workspace.now(), failures });
  if (failures >= 3) raiseTrouble(workspace, "ping", `The "ping" address fails: ${cause}.`);
  if (!cause) clearAlert(workspace, "ping");
}
