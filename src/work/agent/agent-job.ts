import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fullResult, planHash } from "../../queue/progress/results.js";
import { lineageOf, predecessorsOf } from "../../queue/readiness/origin.js";
import { itemFinder } from "../../queue/store/archive.js";
import { abridge, oneLine } from "../../system/text/text.js";
import { readDiff } from "../../workspace/git/changes.js";
import { headOf } from "../../workspace/git/refs.js";
import type { Transcript } from "../../workspace/journal/transcript.js";
import {
  DEFAULT_AGENT,
  isReadOnly,
  type Profile,
  profileForJob,
  readProfile,
} from "../../workspace/settings/profiles.js";
import type { Outcome, Step } from "../../workspace/state/shapes.js";
import { branchOf } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Checkout, checkoutOf, dropBranchIfMerged, isMerged, tipOf } from "../branches/checkout.js";
import { mergesBack } from "../branches/deliver-branch.js";
import { lendFiles } from "../branches/lent-files.js";
import { prepareForAgent } from "../branches/private-repository.js";
import { commitTree, markInUse, salvageTree, saveTree } from "../branches/save-tree.js";
import { mergeInto, openTree, type Worktree } from "../branches/worktree.js";
import type { Claim } from "../claim.js";
import { verify } from "../verify.js";
import { callAgent, type Report } from "./call-agent.js";
import { reasonForReview } from "./protected-files.js";

interface StepContext {
  workspace: Workspace;
  claim: Claim;
  profile: Profile;
  checkout: Checkout;
  tree: Worktree;
  /** Where the agent starts: the workspace's or the repo's folder within the tree. */
  cwd: string;
  transcript: Transcript;
}

function stepOf({ claim }: StepContext, next: Step["next"], commit: string): Step {
  return { next, plan: claim.item.step?.plan, confidence: claim.item.step?.confidence, commit };
}

/** Brings in the item's earlier attempts and the unmerged branches of what it comes after. */
async function mergeEarlierWork({
  workspace,
  claim: { item, snapshot },
  profile,
  checkout,
  tree,
}: StepContext): Promise<Outcome | undefined> {
  const own = await tipOf(checkout, branchOf(item.id));
  if (own && (await mergeInto(tree, own, `Continue ${item.id}`)).length > 0) {
    // The earlier work no longer fits. It is kept under another name, and this attempt starts afresh.
    await checkout.git("branch", "--move", "--force", branchOf(item.id), `${branchOf(item.id)}-${own.slice(0, 7)}`);
  }
  if (mergesBack(checkout, item, profile)) return undefined;
  for (const id of predecessorsOf(item, itemFinder(workspace, snapshot.queue))) {
    const tip = await tipOf(checkout, branchOf(id));
    const conflicts = tip ? await mergeInto(tree, tip, `Bring in ${id}`) : [];
    if (conflicts.length > 0) {
      return {
        state: "blocked",
        summary: `${branchOf(id)} conflicts in ${conflicts.join(", ")}. Merge it by hand, then retry.`,
      };
    }
  }
  return undefined;
}

/** The check decides; then comes the reviewer, if the profile has one. */
async function checkAndReview(context: StepContext, commit: string, summary: string): Promise<Outcome> {
  const { workspace, claim, transcript, checkout, profile } = context;
  const refusal = await verify(workspace, claim, transcript, context.cwd);
  if (refusal) return refusal;
  if (await isMerged(checkout, commit)) return { state: "done", summary };
  if (!profile.reviewer) return { state: "done", summary, commit };
  return { state: "advanced", summary, needsYes: false, step: stepOf(context, "review", commit) };
}

function unlessDone(report: Report | Outcome): Outcome | undefined {
  if ("state" in report) return report;
  return report.outcome === "done" ? undefined : { state: report.outcome, summary: report.summary };
}

async function plan(context: StepContext): Promise<Outcome> {
  const { workspace, claim, profile, transcript } = context;
  const report = await callAgent(workspace, claim, { profile, cwd: context.cwd, transcript });
  if ("state" in report || report.outcome !== "done") return unlessDone(report) as Outcome;
  const confidence = report.confidence ?? undefined;
  const unsure = profile.diagnose !== undefined && (confidence ?? 0) < profile.diagnose;
  const stated = confidence === undefined ? "no stated confidence" : `confidence ${confidence}`;
  const opening =
    profile.diagnose === undefined ? "Plan" : `Diagnosis, with ${stated}${unsure ? `, too low to fix unasked` : ""}`;
  const step: Step = { next: "work", plan: planHash(claim.item, report.summary), confidence };
  return {
    state: "advanced",
    summary: `${opening}: ${report.summary}`,
    plan: report.summary,
    step,
    needsYes: unsure || Boolean(claim.job.confirm),
  };
}

async function work(context: StepContext): Promise<Outcome> {
  const { workspace, claim, profile, checkout, tree, transcript } = context;
  const { item, snapshot } = claim;
  const start = await headOf(tree);
  const readOnly = isReadOnly(profile.tools);
  if (!readOnly) markInUse(tree);
  const report = await callAgent(workspace, claim, { profile, cwd: context.cwd, transcript });
  const { commit, bulk } = readOnly
    ? { commit: start, bulk: [] }
    : await saveTree(workspace, tree, `Work on ${item.id}: ${oneLine(item.title, 60)}`);
  if (bulk.length > 0) transcript.note(`Not kept, being installed or cached: ${bulk.join(", ")}`);
  if ("state" in report) return report;

  const { facts, lessons, handover, summary } = report;
  const memories = { facts, lessons, handover };
  const ended = unlessDone(report);
  if (ended) return { ...ended, memories };
  // This comes before the check, which could itself be what the agent changed.
  const reason = await reasonForReview(workspace, snapshot, item, checkout, commit);
  const nothingToReport = report.nothingToReport ?? undefined;
  if (!reason) return Object.assign(await checkAndReview(context, commit, summary), { memories, nothingToReport });
  return {
    state: "advanced",
    summary: `${reason}\n${summary}`,
    needsYes: true,
    step: stepOf(context, "check", commit),
    memories,
  };
}

/** No model: the commit that the owner approved, or the sum of a split item's steps, is checked. */
async function check(context: StepContext): Promise<Outcome> {
  const { workspace, claim, tree } = context;
  const approved = claim.item.step?.commit;
  if (approved) return checkAndReview(context, await headOf(tree), fullResult(workspace, claim.item) ?? "Approved.");
  const find = itemFinder(workspace, claim.snapshot.queue);
  const steps = claim.item.after
    .flatMap((id) => find(id) ?? [])
    .map((step) => `${step.title} (${step.id})\n${fullResult(workspace, step)}`);
  const commit = await commitTree(workspace, tree, `Gather ${claim.item.id}`);
  return checkAndReview(context, commit, `Its steps are done.\n\n${steps.join("\n\n")}`);
}

async function review(context: StepContext): Promise<Outcome> {
  const { workspace, claim, checkout, tree, transcript } = context;
  const commit = await headOf(tree);
  const diff = abridge(await readDiff(checkout.git, commit), 60_000);
  const reviewer = profileForJob(workspace, claim.job);
  const extra = { diff };
  const report = await callAgent(workspace, claim, { profile: reviewer, cwd: context.cwd, transcript, extra });
  if ("state" in report) return report;
  if (report.outcome !== "done") return { state: "rejected", summary: `The reviewer objects: ${report.summary}` };
  return {
    state: "done",
    commit,
    summary: `${fullResult(workspace, claim.item)}\nThe reviewer agrees: ${report.summary}`,
  };
}

const STEPS = { plan, work, check, review };

/** Runs one step in a worktree of its own. What is worth keeping is on the item's branch before the tree goes. */
export async function runInTree(
  workspace: Workspace,
  claim: Claim,
  step: keyof typeof STEPS,
  transcript: Transcript,
): Promise<Outcome> {
  const { item, job } = claim;
  const profile = readProfile(workspace, job.agent ?? DEFAULT_AGENT);
  const checkout = await checkoutOf(workspace, item.repo);
  const given = step === "check" || step === "review" ? item.step?.commit : undefined;
  await salvageTree(workspace, item.id);
  try {
    const tree = await openTree(workspace, checkout, item.id, given ?? "HEAD");
    const context = { workspace, claim, profile, checkout, tree, cwd: join(tree.root, checkout.prefix), transcript };
    const conflict = given ? undefined : await mergeEarlierWork(context);
    if (conflict) return conflict;
    await prepareForAgent(workspace, tree, checkout, (text) => transcript.note(text));
    mkdirSync(context.cwd, { recursive: true });
    const lineage = lineageOf(item, itemFinder(workspace, claim.snapshot.queue));
    await lendFiles(workspace, tree, checkout, profile.include, JSON.stringify([lineage, job.brief]));
    return await STEPS[step](context);
  } finally {
    await salvageTree(workspace, item.id);
    await dropBranchIfMerged(checkout, item.id);
  }
}
