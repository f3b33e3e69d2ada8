import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { unhonoured } from "../../adapters/runners/setup/restrictions.js";
import { hasOwnSandbox, sandboxFor } from "../../adapters/sandbox/sandbox.js";
import { callModel } from "../../queue/budget/call-model.js";
import type { Transcript } from "../../workspace/journal/transcript.js";
import type { Profile } from "../../workspace/settings/profiles.js";
import { serversFor } from "../../workspace/settings/profiles.js";
import { readPrompt } from "../../workspace/settings/prompts.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import { isReadOnly } from "../../workspace/settings/tool-names.js";
import type { Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { resolvePath } from "../../workspace/workspace.js";
import type { Claim } from "../claim.js";
import { keepSession, sessionKey, sessionToResume } from "./sessions.js";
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

/** What a step may touch. Nothing tells which of a server's tools write, so a step that only reads gets no servers. */
function accessOf(profile: Profile, listed: string[], step: string, repoDir: string, runner: RunnerSetting) {
  const { lean, hooks, disallowedTools, permissionMode, maxTurns, effort, read, write } = profile;
  const isPlan = permissionMode === "plan";
  const mayWrite = step === "work" && !isPlan;
  const tools = listed.filter(
    (tool) =>
      !disallowedTools.includes(tool) && (mayWrite || !tool.startsWith("mcp__")) && (!isPlan || isReadOnly([tool])),
  );
  const mcpServers = mayWrite ? serversFor(profile, runner.type) : [];
  return {
    tools,
    setup: { lean, hooks, disallowedTools, permissionMode, maxTurns, effort, mcpServers, repoDir },
    readable: mayWrite ? read : [...read, ...write],
    writable: mayWrite ? write : [],
  };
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
  const access = accessOf(
    profile,
    toolsFor(job, profile),
    job.step,
    resolvePath(workspace, claim.item.repo ?? "."),
    reservation.runner,
  );
  const refusal = unhonoured(reservation.runner, access.tools, access.setup);
  if (refusal) return { state: "blocked", summary: `Agent ${profile.name}: ${refusal}` };
  const key = sessionKey(claim);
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
    ...access,
    resume: sessionToResume(workspace, claim, key),
    sandbox: profile.sandbox,
    timeoutMs: profile.timeout,
    cwd,
    readable: [...readable, ...access.readable],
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
  keepSession(workspace, claim, key, answer.session);
  if (answer.state !== "answered") return { state: answer.state, summary: answer.cause };
  const denied = answer.denied.length > 0 ? `Denied: ${[...new Set(answer.denied)].slice(0, 5).join("; ")}.\n` : "";
  return { ...answer.data, summary: denied + answer.data.summary };
}
