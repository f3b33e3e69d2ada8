import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { refuse } from "../../system/error.js";
import { listFolder, readBytes } from "../../system/files/files.js";
import { hostName } from "../../system/host-name.js";
import { parseObject } from "../../system/text/json-lines.js";
import type { Settings } from "../settings/settings.js";
import type { Workspace } from "../workspace.js";
import type { HostRecord } from "./shapes.js";
import { refuseNewer, STATE_VERSION } from "./state.js";
import { HOST_RECORDS } from "./stored.js";

function parseHost(bytes: Buffer | undefined, name: string): HostRecord | undefined {
  const { version, ...record } = parseObject(String(bytes)) ?? { calls: null };
  refuseNewer(version, name);
  const filled = { calls: {}, slots: {}, ...record };
  return HOST_RECORDS.shape(filled) ? filled : undefined;
}

function readHost(workspace: Workspace, name: string): HostRecord {
  const record = parseHost(readBytes(join(workspace.dir, name)), name);
  if (record) return record;
  const remedy = "Delete it, and give each its own HEARTBEAT_HOST in .env.";
  return refuse("file", `${name} is damaged, as when two machines share a name.`, remedy);
}

/** Each host writes only its own record. */
export function readHosts(workspace: Workspace, { sync }: Pick<Settings, "sync">): Map<string, HostRecord> {
  const { folder } = HOST_RECORDS;
  const files = sync ? listFolder(join(workspace.dir, folder)).filter((file) => file.endsWith(".json")) : [];
  return new Map(files.map((file) => [file.slice(0, -5), readHost(workspace, `${folder}/${file}`)]));
}

function textOf(record: HostRecord): string {
  return `${JSON.stringify({ version: STATE_VERSION, ...record }, null, 1)}\n`;
}

function ownRecord(workspace: Workspace, settings: Settings): HostRecord {
  return readHosts(workspace, settings).get(hostName(workspace.env)) ?? { calls: {}, slots: {} };
}

/** This host's record after an update, as the `files` of a change. There are none without sync, or with nothing new. */
export function ownRecordWith(
  workspace: Workspace,
  settings: Settings,
  update: (record: HostRecord) => Partial<HostRecord>,
): Record<string, string> {
  const record = ownRecord(workspace, settings);
  const after = textOf({ ...record, ...update(record) });
  return settings.sync && after !== textOf(record) ? { [`hosts/${hostName(workspace.env)}.json`]: after } : {};
}

/** `changed` is the record as a change is about to leave it. */
export function recordWithMachine(
  workspace: Workspace,
  settings: Settings,
  machine: string,
  changed?: string | Buffer | null,
): string {
  const record = (changed && parseHost(Buffer.from(changed), HOST_RECORDS.folder)) || ownRecord(workspace, settings);
  return textOf({ ...record, machine });
}

/**
 * Two machines wrote one record before either knew of the other. All their spending counts, and the name stays with the
 * remote's. Undefined if a side is damaged.
 */
export function mergeHostRecords(name: string, sides: Record<"base" | "ours" | "theirs", Buffer>): string | undefined {
  const [base, ours, theirs] = [sides.base, sides.ours, sides.theirs].map((bytes) => parseHost(bytes, name));
  if (!ours || !theirs) return undefined;
  const changed = Object.entries(ours.calls).filter(([id, call]) => !isDeepStrictEqual(call, base?.calls[id]));
  const slots = Object.entries(ours.slots).filter(([id, slot]) => slot > (theirs.slots[id] ?? 0));
  return textOf({
    ...ours,
    ...theirs,
    calls: { ...theirs.calls, ...Object.fromEntries(changed) },
    slots: { ...theirs.slots, ...Object.fromEntries(slots) },
    digest: (ours.digest?.until ?? 0) > (theirs.digest?.until ?? 0) ? ours.digest : theirs.digest,
  });
}
