import { join } from "node:path";
import { refuse } from "../../system/error.js";
import { listFolder, readBytes } from "../../system/files/files.js";
import { hostName } from "../../system/host-name.js";
import { parseObject } from "../../system/text/json-lines.js";
import type { Settings } from "../settings/settings.js";
import type { Workspace } from "../workspace.js";
import type { HostRecord } from "./shapes.js";
import { refuseNewer, STATE_VERSION } from "./state.js";
import { HOST_RECORDS } from "./stored.js";

function readHost(workspace: Workspace, name: string): HostRecord {
  const { version, ...record } = parseObject(String(readBytes(join(workspace.dir, name)))) ?? { calls: null };
  refuseNewer(version, name);
  const filled = { calls: {}, slots: {}, ...record };
  if (HOST_RECORDS.shape(filled)) return filled;
  const remedy = "Delete it, and give each its own HEARTBEAT_HOST in .env.";
  return refuse("file", `${name} is damaged, as when two machines share a name.`, remedy);
}

/** Each host writes only its own record, so these never conflict. */
export function readHosts(workspace: Workspace, { sync }: Pick<Settings, "sync">): Map<string, HostRecord> {
  const { folder } = HOST_RECORDS;
  const files = sync ? listFolder(join(workspace.dir, folder)).filter((file) => file.endsWith(".json")) : [];
  return new Map(files.map((file) => [file.slice(0, -5), readHost(workspace, `${folder}/${file}`)]));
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
