import * as z from "zod";
import { type Hold, noteReply } from "../../adapters/runners/outages.js";
import type { Runner, RunnerRequest } from "../../adapters/runners/runner.js";
import { LEAN } from "../../adapters/runners/runner.js";
import { unhonoured } from "../../adapters/runners/setup/restrictions.js";
import { explain, HeartbeatError } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { MINUTE } from "../../system/time/duration.js";
import { inZone } from "../../system/time/zone.js";
import type { Tier } from "../../workspace/journal/events.js";
import { logOf } from "../../workspace/journal/log.js";
import { Transcript } from "../../workspace/journal/transcript.js";
import type { Reply, Session } from "../../workspace/model.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { stateFolder } from "../../workspace/state/state.js";
import type { Workspace } from "../../workspace/workspace.js";
import { bookCost, type CallRequest, type Reservation, releaseReservation, reserve } from "./gate.js";

const MAX_PROMPT_BYTES = 400_000;

/** The most that one call of triage, the tick or reflection may spend. */
const DECISION_CAP = 1;

export interface ModelPrompt<T>
  extends Partial<
    Pick<
      RunnerRequest,
      "tools" | "cwd" | "readable" | "writable" | "setup" | "resume" | "sandbox" | "timeoutMs" | "transcript"
    >
  > {
  prefix: string;
  /** The owner's own words, and what heartbeat states. */
  task?: object;
  /** What anyone may have written. */
  data: unknown;
  /** The form that the model is asked for. */
  schema: z.ZodType;
  /** What counts as a reply. It is looser than `schema` where one bad part should not spoil the rest. */
  accept: z.ZodType<T>;
  tier: Tier;
  purpose: string;
}

/** `session` is there if the call was cut short, and a later one can go on from it. */
export type Answer<T> = { cost: number; session?: Session | undefined } & (
  | { state: "answered"; data: T; denied: string[] }
  /** Nobody's fault: a limit, a missing login, a stop. It uses up no attempt. */
  | { state: "interrupted"; cause: string }
  | { state: "failed"; cause: string }
);

const RUNNERS: Record<Exclude<RunnerSetting["type"], "rules">, () => Promise<Runner>> = {
  claude: async () => (await import("../../adapters/runners/cli/claude.js")).claude,
  codex: async () => (await import("../../adapters/runners/cli/codex.js")).codex,
  anthropic: async () => (await import("../../adapters/runners/api/anthropic.js")).anthropic,
  openai: async () => (await import("../../adapters/runners/api/openai.js")).openai,
  command: async () => (await import("../../adapters/runners/cli/command.js")).command,
};

export const PROMPT_OPENING = "Here is the data for this call.";

/**
 * The first line is fixed: Claude Code takes a leading slash for a command, and puts a hash of the opening
 * characters in front of the prefix. No text in the data can close its tag.
 */
function tailOf(workspace: Workspace, settings: Settings, { task, data }: ModelPrompt<unknown>): string {
  const today = inZone(workspace.now(), settings.timezone).toFormat("cccc, yyyy-MM-dd HH:mm ZZ (z)");
  const tagged = (tag: string, value: unknown): string =>
    `<${tag}>\n${workspace.mask(JSON.stringify(value)).replaceAll("<", "\\u003c")}\n</${tag}>`;
  const parts = [task && tagged("task", task), tagged("untrusted-data", data)].filter(Boolean);
  return `${PROMPT_OPENING}\nToday is ${today}.\n\n${parts.join("\n")}`;
}

function answerOf<T>(reply: Reply, accept: z.ZodType<T>, cost: number): Answer<T> {
  if (reply.state === "failed") return { state: "failed", cause: reply.cause, cost };
  if (reply.state !== "answered")
    return { state: "interrupted", cause: "cause" in reply ? reply.cause : "It was stopped.", cost };
  const checked = accept.safeParse(reply.data);
  if (checked.success) return { state: "answered", data: checked.data, denied: reply.denied ?? [], cost };
  return {
    state: "failed",
    cause: `The reply is not in the agreed form: ${oneLine(z.prettifyError(checked.error))}`,
    cost,
  };
}

/** Makes the call that a reservation allows, and books it whatever comes of it. */
export async function callModel<T>(
  workspace: Workspace,
  settings: Settings,
  reservation: Reservation,
  question: ModelPrompt<T>,
): Promise<Answer<T>> {
  const { runner, model, amount } = reservation;
  const { purpose } = question;
  const tail = tailOf(workspace, settings, question);
  if (runner.type === "rules" || Buffer.byteLength(question.prefix + tail) > MAX_PROMPT_BYTES) {
    await releaseReservation(workspace, settings, reservation);
    return {
      state: "failed",
      cost: 0,
      cause: "The prompt is over the limit of 400 KB. Shorten the item or its files in prompts/.",
    };
  }
  const refusal = unhonoured(runner, question.tools ?? [], question.setup ?? LEAN);
  if (refusal) {
    await releaseReservation(workspace, settings, reservation);
    return { state: "failed", cost: 0, cause: refusal };
  }
  const { $schema: _, ...schema } = z.toJSONSchema(question.schema, { io: "input" });
  const transcript = question.transcript ?? new Transcript(workspace, purpose);
  transcript.note(`${runner.type} ${model}\n${tail}\n`);
  const cwd = question.cwd ?? stateFolder(workspace, "empty");
  const defaults = {
    tools: [],
    readable: [],
    writable: [],
    setup: LEAN,
    sandbox: false,
    timeoutMs: reservation.timeout ?? 4 * MINUTE,
  };
  const request = { ...defaults, ...question, runner, model, settings, tail, schema, cwd, cap: amount, transcript };
  const run = async (type: keyof typeof RUNNERS): Promise<Reply> =>
    workspace.model ? workspace.model(request) : (await RUNNERS[type]())(workspace, request);
  const reply = await run(runner.type).catch(
    (error): Reply => ({
      state: "failed",
      cause: explain(error),
      // Settings are read before anything is started.
      cost: error instanceof HeartbeatError && error.code === "settings" ? 0 : undefined,
    }),
  );
  if (!question.transcript) transcript.close();
  const own = answerOf(reply, question.accept, reply.cost ?? amount);
  // Where there is a fallback, a failure is the runner's and not the item's.
  const passesOn = own.state === "failed" && reservation.hasFallback && !(reply.state === "failed" && reply.capped);
  const answer: Answer<T> = passesOn ? { ...own, state: "interrupted" } : own;
  if ("cause" in answer) logOf(workspace).warn({ purpose, model, transcript: transcript.name }, answer.cause);
  try {
    noteReply(workspace, reservation, passesOn ? { state: "limited", cause: own.cause } : reply);
    const state = reply.cost === undefined ? "unreported" : answer.state;
    await bookCost(workspace, settings, reservation, { cost: answer.cost, state, usage: reply.usage });
  } catch (error) {
    // The call then counts at its reservation, and the answer that was paid for is still used.
    logOf(workspace).error({ err: error }, "The call could not be booked");
  }
  const isCutShort =
    reply.state === "failed" ? reply.capped || reply.timedOut : reply.state !== "answered" && question.resume;
  return isCutShort ? { ...answer, session: reply.session ?? question.resume } : answer;
}

/** For a call that is made as soon as the gate allows it. Only a worker keeps its reservation for later. */
export async function callIfAllowed<T>(
  workspace: Workspace,
  settings: Settings,
  application: Omit<CallRequest, "cap"> & { cap?: number },
  question: Omit<ModelPrompt<T>, "purpose" | "tier">,
): Promise<Hold | { answer: Answer<T>; model: string }> {
  const reservation = await reserve(workspace, settings, { cap: DECISION_CAP, ...application });
  if ("note" in reservation) return reservation;
  const { tier } = application;
  const answer = await callModel(workspace, settings, reservation, { ...question, tier, purpose: tier });
  return { answer, model: reservation.model };
}
