import { join } from "node:path";
import * as z from "zod";
import { ownScriptName, readLibrary } from "../../adapters/predicates/library.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { callIfAllowed } from "../../queue/budget/call-model.js";
import type { Item } from "../../queue/format/item.js";
import { routineId } from "../../queue/readiness/routines.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { HeartbeatError } from "../../system/error.js";
import { readBytes } from "../../system/files/files.js";
import { clip, oneLine } from "../../system/text/text.js";
import { DAY } from "../../system/time/duration.js";
import { ofType, readJournal } from "../../workspace/journal/journal.js";
import { secretsIn } from "../../workspace/secrets.js";
import { readPrompt } from "../../workspace/settings/prompts.js";
import { routineOf } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";
import { formatProposal, type Part, scriptsOf } from "./proposal.js";

export const LOOK_BACK = 60 * DAY;
/** More would be cut from the message that asks for the owner's yes. */
const LONGEST_PROPOSAL = 12_000;

const replySchema = z.object({
  explanation: z.string(),
  library: z.array(z.object({ name: z.string(), settings: z.array(z.string()) })).nullish(),
  name: z.string().nullish(),
  script: z.string().nullish(),
});

export type Draft =
  | { state: "drafted"; proposal: string; cost: number }
  /** `held` has cost nothing, `declined` is the model's answer, and `unusable` its failure. */
  | { state: "held" | "declined" | "unusable"; why: string };

function partsOf({ library, name, script }: z.infer<typeof replySchema>): Part[] {
  const parts = (library ?? []).map((use, index, all): Part => {
    const nth = all.slice(0, index + 1).filter((each) => each.name === use.name).length;
    return { name: nth > 1 ? `${use.name}-${nth}` : use.name, library: use.name, text: use.settings.join("\n") };
  });
  return script?.trim() ? [...parts, { name: ownScriptName(name ?? ""), text: script.trim() }] : parts;
}

async function dataFor(workspace: Workspace, routine: Item): Promise<object> {
  const id = routineId(routine);
  const since = workspace.now() - LOOK_BACK;
  const history = readJournal(workspace, { since, types: ["finished", "operation"], containing: id });
  const said = (outcome: string): string[] =>
    ofType(history, "finished").flatMap((run) =>
      run.outcome === outcome && routineOf(run) === id ? clip(run.summary, 500) : [],
    );
  const secrets = await secretsIn(readBytes(join(workspace.dir, ".env")));
  return {
    system: process.platform,
    library: readLibrary().map(({ name, about, settings }) => ({
      name,
      about,
      settings: settings.map((each) => `${each.name}=${each.value}${each.about && ` # ${each.about}`}`),
    })),
    variables: Object.keys(secrets),
    routine: { title: routine.title, prompt: routine.prompt, every: routine.every },
    reports: said("done").slice(-5),
    quietRuns: [...new Set(said("quiet"))].slice(-3),
    retired: ofType(history, "operation").findLast(({ item, op }) => item === id && op === "retire")?.reason,
  };
}

/** Has the tick's model write a gate for a routine. Nothing of it is run. */
export async function draftGate(
  workspace: Workspace,
  { settings, queue }: Snapshot,
  routine: Item,
  wish = "",
): Promise<Draft> {
  const candidates = candidatesFor(settings, "tick");
  if (candidates.length === 0)
    return { state: "held", why: 'Writing a gate needs a model. Set "runner" in HEARTBEAT.md.' };
  const asked = await callIfAllowed(
    workspace,
    settings,
    { tier: "predicate", candidates, sharers: 1 },
    {
      prefix: readPrompt(workspace, "gate.md").body.trim(),
      task: { wish, notes: clip(queue.notes, 2000) },
      data: await dataFor(workspace, routine),
      schema: replySchema,
      accept: replySchema,
    },
  );
  if ("note" in asked) return { state: "held", why: asked.note };
  const { answer } = asked;
  if (answer.state !== "answered") return { state: answer.state === "failed" ? "unusable" : "held", why: answer.cause };
  const parts = partsOf(answer.data);
  if (parts.length === 0) return { state: "declined", why: oneLine(answer.data.explanation, 600) };
  try {
    scriptsOf(parts);
  } catch (error) {
    if (error instanceof HeartbeatError) return { state: "unusable", why: oneLine(error.message) };
    throw error;
  }
  const proposal = workspace.mask(formatProposal(answer.data.explanation, parts));
  return proposal.length > LONGEST_PROPOSAL
    ? { state: "unusable", why: "It is too long to read through." }
    : { state: "drafted", proposal, cost: answer.cost };
}
