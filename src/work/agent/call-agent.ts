import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { hasOwnSandbox, sandboxFor } from "../../adapters/sandbox/sandbox.js";
import { callModel } from "../../queue/budget/call-model.js";
import type { Transcript } from "../../workspace/journal/transcript.js";
import type { Profile } from "../../workspace/settings/profiles.js";
import { readPrompt } from "../../workspace/settings/prompts.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Claim } from "../claim.js";
import { watched } from "./watched.js";
import { toolsFor, workerPrompt } from "./worker-prompt.js";

const replySchema = z.object({
  outcome: z.enum(["done", "failed", "blocked"]),
  summary: z.string(),
  nothingToReport: z.boolean().nullish(),
  confidence: z.number().min(0).max(1).nullish(),
  facts: z.array(z.string()).nullish(),
  lessons: z.array(z.string()).nullish(),
  handover: z.string().nullish(),
});

export type Report = z.infer<typeof replySchema>;

export interface AgentCall {
  profile: Profile;
  cwd: string;
  transcript: Transcript;
  /** What else this step is shown, such as the diff under review. */
  extra?: object;
}

/** Makes the claim's one model call. Gives the agent's report, or the outcome if there is none. */
export async function callAgent(
  workspace: Workspace,
  claim: Claim,
  { profile, cwd, transcript, extra }: AgentCall,
): Promise<Report | Outcome> {
  const { job, snapshot, reservation } = claim;
  if (!reservation) throw new Error("A model cannot be called without a reservation.");
  const parts = [
    readPrompt(workspace, "constitution.md").body,
    profile.instructions,
    job.step === "plan" ? readPrompt(workspace, "plan.md").body : "",
  ];
  const inbox = join(workspace.dir, "inbox");
  const readable = existsSync(inbox) ? [inbox] : [];
  const setting = { cap: reservation.amount, timeoutMs: profile.timeout, inbox: readable[0] };
  const { task, data } = workerPrompt(workspace, claim, setting);
  const question = {
    prefix: parts
      .map((part) => part.trim())
      .filter(Boolean)
      .join("\n\n"),
    task,
    data: { ...data, ...extra },
    schema: replySchema,
    accept: replySchema,
    tier: "work" as const,
    purpose: `work/${job.id}`,
    tools: toolsFor(job, profile),
    sandbox: profile.sandbox,
    timeoutMs: profile.timeout,
    cwd,
    readable,
    transcript,
  };
  const isNested = hasOwnSandbox(reservation.runner, profile.sandbox);
  const sandbox = await sandboxFor(workspace, snapshot.settings, isNested);
  const answer = await watched(workspace, claim, { cwd, transcript, sandbox }, () => {
    // From here the gate books the call, whatever happens.
    claim.reservation = undefined;
    return callModel(workspace, snapshot.settings, reservation, question);
  });
  claim.cost = answer.cost;
  if (answer.state !== "answered") return { state: answer.state, summary: answer.cause };
  const denied = answer.denied.length > 0 ? `Denied: ${[...new Set(answer.denied)].slice(0, 5).join("; ")}.\n` : "";
  return { ...answer.data, summary: denied + answer.data.summary };
}
