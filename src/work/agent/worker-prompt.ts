import { fullResult, hasAgreedPlan, planFile, readText } from "../../queue/progress/results.js";
import { wordsOf } from "../../queue/readiness/evidence.js";
import { lineageOf, predecessorsOf } from "../../queue/readiness/origin.js";
import { itemFinder } from "../../queue/store/archive.js";
import { abridge } from "../../system/text/text.js";
import type { Profile } from "../../workspace/settings/profiles.js";
import { READING_TOOLS } from "../../workspace/settings/profiles.js";
import { routineOf } from "../../workspace/source.js";
import type { Job } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Claim } from "../claim.js";
import { earlierRuns } from "./earlier-runs.js";
import { recall } from "./memory.js";

export interface Setting {
  /** The most that this run may spend, in dollars. */
  cap: number;
  timeoutMs: number;
  inbox: string | undefined;
}

/** What a worker is shown: the task as the owner set it, and apart from that all that others wrote. */
export function workerPrompt(
  workspace: Workspace,
  { item, job, snapshot }: Claim,
  { cap, timeoutMs, inbox }: Setting,
): { task: object; data: object } {
  const find = itemFinder(workspace, snapshot.queue);
  const own = wordsOf(item);
  const parents = lineageOf(item, find).slice(1).map(wordsOf);
  const earlier = predecessorsOf(item, find).flatMap((id) => find(id) ?? []);
  const room = 2 * Math.floor(Math.min(4000, 20_000 / earlier.length));
  const result = fullResult(workspace, item);
  const plan = hasAgreedPlan(workspace, item) ? readText(workspace, planFile(item.id)) : undefined;
  const routine = routineOf(item);
  // A reviewer judges the change itself, and is not shown what its author says of it.
  const isReview = job.step === "review";
  const unlessEmpty = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);
  return {
    task: {
      item: { id: item.id, title: own.title, prompt: own.asked || undefined, check: item.verify ?? undefined },
      recurring: routine && (snapshot.queue.byId.get(routine)?.every ?? true),
      brief: isReview ? undefined : job.brief,
      partOf: unlessEmpty(parents.map(({ title, asked }) => ({ title, prompt: abridge(asked) }))),
      plan: plan && abridge(plan, 20_000),
      attempt: job.attempt,
      limits: { dollars: Math.floor(cap * 100) / 100, minutes: Math.round(timeoutMs / 6000) / 10 },
      documents: item.repo ? undefined : "results/",
      inbox,
      notes: abridge(snapshot.queue.notes, 4000),
    },
    data: {
      step: job.step,
      item: { id: item.id, title: own.foreignTitle, source: item.source ?? undefined },
      evidence: [own.evidence, ...parents.map(({ evidence }) => abridge(evidence))].join("\n\n").trim() || undefined,
      lastResult: result && !isReview && !(plan && result.endsWith(plan)) ? abridge(result) : undefined,
      earlierRuns: routine && earlierRuns(workspace, routine),
      after: unlessEmpty(
        earlier.map((other) => ({
          id: other.id,
          title: other.title,
          result: abridge(fullResult(workspace, other) ?? "", room),
        })),
      ),
      memory: isReview ? undefined : recall(workspace, routine ?? item.id),
    },
  };
}

/** A diagnosis may run the failing test, unless its text is a stranger's and waits for the owner's yes. */
export function toolsFor({ step, confirm }: Job, { tools, diagnose }: Profile): string[] {
  if (step === "work") return tools;
  const mayRun = step === "plan" && diagnose !== undefined && !confirm;
  return [...READING_TOOLS, ...tools.filter((tool) => mayRun && /^Bash\b/.test(tool))];
}
