import { join } from "node:path";
import { HeartbeatError } from "../../system/error.js";
import { listFolder, readBytes } from "../../system/files/files.js";
import { hostName } from "../../system/host-name.js";
import type { Settings } from "../settings/settings.js";
import type { Workspace } from "../workspace.js";
import { refuseNewer, STATE_VERSION } from "./state.js";

/** What the other hosts must know of one host. Each writes only its own hosts/NAME.json, so these never conflict. */
export interface HostRecord {
  /** Its model calls of the last weeks, by id. */
  calls: Record<string, { at: number; cost: number; running?: true }>;
  /** The last slot that it queued, by routine. */
  slots: Record<string, number>;
  digest?: { day: string; until: number };
}

export function readHosts(workspace: Workspace, { sync }: Pick<Settings, "sync">): Map<string, HostRecord> {
  const files = sync ? listFolder(join(workspace.dir, "hosts")).filter((file) => file.endsWith(".json")) : [];
  return new Map(
    files.map((file) => {
      let stored: HostRecord & { version: number };
      try {
        stored = JSON.parse(String(readBytes(join(workspace.dir, "hosts", file))));
      } catch {
        throw new HeartbeatError(
          "file",
          `hosts/${file} is damaged, as when two machines share a name.`,
          "Delete it, and give each its own HEARTBEAT_HOST in .env.",
        );
      }
      refuseNewer(stored.version, `hosts/${file}`);
      return [file.slice(0, -5), { calls: stored.calls ?? {}, slots: stored.slots ?? {}, digest: stored.digest }];
    }),
  );
}

/** This host's record after an update, as the `files` of a change. There are none without sync, or with nothing new. */
export function ownRecordWith(
  workspace: Workspace,
  settings: Settings,
  update: (record: HostRecord) => Partial<HostRecord>,
): Record<string, string> {
  const name = hostName(workspace.env);
  const record = readHosts(workspace, settings).get(name) ?? { calls: {}, slots: {} };
  const [before, after] = [record, { ...record, ...update(record) }].map(
    (each) => `${JSON.stringify({ version: STATE_VERSION, ...each }, null, 1)}\n`,
  );
  return settings.sync && after && after !== before ? { [`hosts/${name}.json`]: after } : {};
}
