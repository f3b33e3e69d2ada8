import { createHash } from "node:crypto";
import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { packagePath, packageVersion } from "../../system/installation.js";
import type { TypeOf } from "../../system/shape.js";
import { decodeText } from "../../system/text/encoding.js";
import { PROMPT_RECORD } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import { UNRECORDED_COPIES } from "./unrecorded.js";

export type PromptRecord = TypeOf<typeof PROMPT_RECORD.shape>;

export type CopyState = "current" | "outdated" | "newer" | "changed" | "linked" | "new" | "removed";

/** A prompt that heartbeat ships, and what the workspace has in its place. */
export interface Copy {
  /** Its path inside prompts/. */
  name: string;
  state: CopyState;
  shipped: string;
  text: string | undefined;
  /** The shipped text is not one that this workspace was given. */
  hasUpdate: boolean;
}

/** An editor's line endings and last blank lines are no change. */
export function plainText(text: string): string {
  return text.replaceAll("\r\n", "\n").trimEnd();
}

export function fingerprint(text: string): string {
  return createHash("sha256").update(plainText(text)).digest("hex").slice(0, 16);
}

/** A record that is lost or damaged counts as empty, so that a file in doubt is taken for the owner's. */
export function parsePromptRecord(text = ""): PromptRecord {
  try {
    const record: unknown = JSON.parse(text.trim());
    return PROMPT_RECORD.shape(record) ? record : {};
  } catch {
    return {};
  }
}

export function compareVersions(a: string, b: string): number {
  // The tilde sorts a release after its previews.
  const [left, right] = [a, b].map((version) => (version.includes("-") ? version : `${version}~`)) as [string, string];
  return left.localeCompare(right, "en", { numeric: true });
}

/** `own` and `shipped` are fingerprints. `given` are those that the workspace has had, the latest last. */
export function decideCopy(
  { own, shipped }: { own: string | undefined; shipped: string },
  { given, version }: { given: string[]; version?: string },
  installed: string,
): CopyState {
  if (own === undefined) return given.length > 0 ? "removed" : "new";
  if (own === shipped) return "current";
  if (!given.includes(own)) return "changed";
  if (version === undefined) return "outdated";
  // Hosts that sync must not take turns in replacing it.
  const order = compareVersions(installed, version);
  const wasReplaced = given.includes(shipped) && given.indexOf(shipped) < given.indexOf(own);
  return order < 0 || (order === 0 && wasReplaced) ? "newer" : "outdated";
}

function isLinked(workspace: Workspace, path: string): boolean {
  if (path === ".") return false;
  const stats = lstatSync(join(workspace.dir, path), { throwIfNoEntry: false });
  return stats?.isSymbolicLink() || isLinked(workspace, dirname(path));
}

function readText(workspace: Workspace, path: string): string | undefined {
  try {
    const bytes = readBytes(join(workspace.dir, path));
    return bytes && decodeText(bytes, path).text;
  } catch {
    // It is not what was shipped, and the call that needs it says what is wrong with it.
    return "";
  }
}

export function readCopies(workspace: Workspace): Copy[] {
  const [record, installed] = [readPromptRecord(workspace), packageVersion()];
  const names = readdirSync(packagePath("prompts"), { recursive: true, encoding: "utf8" });
  return names
    .filter((name) => name.endsWith(".md"))
    .sort()
    .map((name) => {
      const path = `prompts/${name}`;
      const [text, shipped] = [readText(workspace, path), readFileSync(packagePath(path), "utf8")];
      const prints = { own: text === undefined ? text : fingerprint(text), shipped: fingerprint(shipped) };
      const [entry, early = []] = [record[name], UNRECORDED_COPIES[name]];
      const given = [...early.filter((print) => !entry?.given.includes(print)), ...(entry?.given ?? [])];
      const state = isLinked(workspace, path) ? "linked" : decideCopy(prints, { ...entry, given }, installed);
      const hasUpdate = entry ? !entry.given.includes(prints.shipped) : early.some((print) => print !== prints.shipped);
      return { name, state, shipped, text, hasUpdate };
    });
}

export function readPromptRecord(workspace: Workspace): PromptRecord {
  return parsePromptRecord(readText(workspace, PROMPT_RECORD.file));
}

export function formatPromptRecord(record: PromptRecord): string {
  const sorted = Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));
  return `${JSON.stringify(Object.fromEntries(sorted), null, 2)}\n`;
}
