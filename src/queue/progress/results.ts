import { join } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import type { Workspace } from "../../workspace/workspace.js";
import { fingerprint, type Item } from "../format/item.js";

/** In a result file, what follows this line is heartbeat's to replace. */
export const RESULT_MARK = "<!-- heartbeat result, version 1 -->";

/** Holds a result in full, where the item's one line cannot. */
export function resultFile(id: string | null): string {
  return `results/${id}.md`;
}

export function planFile(id: string | null): string {
  return `results/${id}.plan.md`;
}

/** Files that a change is about to write, which count as if they were there. */
export type PlannedFiles = Record<string, string | null>;

export function readText(workspace: Workspace, file: string, planned: PlannedFiles = {}): string | undefined {
  return planned[file]?.trimEnd() ?? readBytes(join(workspace.dir, file))?.toString().trimEnd();
}

export function fullResult(workspace: Workspace, { id, result }: Item, planned?: PlannedFiles): string | null {
  // The line begins with what kind of plan it is, such as a diagnosis and its confidence.
  const plan = result?.endsWith(`(${planFile(id)})`) && readText(workspace, planFile(id), planned);
  if (plan) return `${result?.split(": ", 1)[0]}: ${plan}`;
  const whole = result?.includes(resultFile(id)) ? readText(workspace, resultFile(id), planned) : undefined;
  return whole?.replace(`${RESULT_MARK}\n`, "") || result;
}

/** What a yes is given to: this task, with this plan. */
export function planHash(item: Item, plan: string | undefined): string {
  return hashOf(fingerprint(item), item.agent, plan?.trimEnd());
}

export function hasAgreedPlan(workspace: Workspace, item: Item): boolean {
  return item.step?.plan !== undefined && item.step.plan === planHash(item, readText(workspace, planFile(item.id)));
}

/** Stands for all that an item in review shows, so that a yes from an old message or page is not taken for it. */
export function reviewHash(workspace: Workspace, item: Item, planned?: PlannedFiles): string {
  return hashOf(planHash(item, readText(workspace, planFile(item.id), planned)), item.step?.commit).slice(0, 8);
}
