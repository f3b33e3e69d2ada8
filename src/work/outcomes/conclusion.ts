import { type Fields, fingerprint, type Item, MAX_ATTEMPTS } from "../../queue/format/item.js";
import { afterFailure } from "../../queue/readiness/effective-status.js";
import type { Entry } from "../../workspace/journal/events.js";
import type { Job, Outcome, Step } from "../../workspace/state/shapes.js";

export interface Conclusion {
  fields: Pick<Fields, "status" | "attempts" | "step">;
  outcome: Entry<"finished">["outcome"];
}

const TOKEN = String.raw`[*_\`"'\s]*(?:HEARTBEAT_OK|NO_REPLY)(?![A-Za-z\d])[*_\`"'.!\s]*`;
const AT_AN_END = new RegExp(`^${TOKEN}|(?<![A-Za-z\\d])${TOKEN}$`);
const LONGEST_REMARK = 120;

/** Whether an answer is one of the agreed words at its start or end, with at most a short remark. */
function saysNothingToReport(answer: string): boolean {
  const remark = answer.length < 1000 ? answer.replace(AT_AN_END, "") : answer;
  return remark !== answer && remark.length <= LONGEST_REMARK && remark.trim().split("\n").length === 1;
}

/** Whether a routine's run had nothing to report. Its summary stays in the journal. */
export function isQuiet(item: Item, outcome: Outcome): boolean {
  if (outcome.state !== "done" || outcome.commit || !item.source?.startsWith("routine/")) return false;
  return outcome.nothingToReport ?? saysNothingToReport(outcome.summary);
}

/** What an outcome makes of its item. */
export function conclude(item: Item, job: Job, outcome: Outcome, now: number): Conclusion {
  // The attempt was counted at the start, in case of a crash. It stays counted only if it was one.
  const uncounted = job.attempt - 1;
  // The check and the review belong to the attempt that did the work.
  const attempts = job.step === "review" || (job.step === "check" && item.step?.commit) ? uncounted : job.attempt;
  const backToWork: Step = { next: "work", plan: item.step?.plan, confidence: item.step?.confidence };
  const atOnce = (tried: number): Fields["status"] => (tried >= MAX_ATTEMPTS ? { name: "failed" } : null);

  switch (outcome.state) {
    case "done":
      return {
        outcome: isQuiet(item, outcome) ? "quiet" : "done",
        fields: { status: { name: "done" }, attempts, step: null },
      };
    case "advanced": {
      const fields = { attempts: job.step === "plan" ? uncounted : attempts, step: outcome.step };
      return {
        outcome: outcome.needsYes ? "review" : "advanced",
        fields: { ...fields, status: outcome.needsYes ? { name: "review" } : null },
      };
    }
    case "blocked": {
      const step = outcome.step ?? { ...backToWork, asked: fingerprint(item) };
      return {
        outcome: "blocked",
        fields: { status: { name: "blocked" }, attempts: outcome.step ? attempts : uncounted, step },
      };
    }
    case "interrupted":
      return { outcome: "stopped", fields: { status: null, attempts: uncounted, step: item.step } };
    case "rejected":
      return { outcome: "failed", fields: { status: atOnce(attempts), attempts, step: backToWork } };
    case "lost":
      return { outcome: "failed", fields: { status: atOnce(job.attempt), attempts: job.attempt, step: item.step } };
    case "failed":
      return {
        outcome: "failed",
        fields: { status: afterFailure(job.attempt, now), attempts: job.attempt, step: item.step },
      };
  }
}
