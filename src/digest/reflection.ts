import * as z from "zod";
import { candidatesFor } from "../adapters/runners/choice.js";
import { callIfAllowed } from "../queue/budget/call-model.js";
import { readSnapshot } from "../queue/store/snapshot.js";
import { clip, printable } from "../system/text/text.js";
import { readJournal } from "../workspace/journal/journal.js";
import { logOf } from "../workspace/journal/log.js";
import { readPrompt } from "../workspace/settings/prompts.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Digest } from "./digest.js";
import { digestText } from "./digest-text.js";

const replySchema = z.object({ reflection: z.string() });

/** A few lines from a model, on a day when work was done. Whatever goes wrong here, the digest still goes out. */
export async function writeReflection(workspace: Workspace, digest: Digest): Promise<string | undefined> {
  try {
    const { settings, queue } = readSnapshot(workspace);
    const candidates = candidatesFor(settings, "reflect");
    const runs = readJournal(workspace, { since: Date.parse(digest.since), types: ["finished"] }).filter(
      ({ outcome }) => outcome !== "quiet",
    );
    if (runs.length === 0 || candidates.length === 0) return undefined;
    const prefix = readPrompt(workspace, "reflect.md").body.trim();
    const failures = runs.filter(({ outcome }) => outcome === "failed").slice(-10);
    const data = {
      digest: clip(digestText(digest), 8000),
      failures: failures.map(({ title, summary }) => ({ title: clip(title, 100), summary: clip(summary, 400) })),
    };
    const asked = await callIfAllowed(
      workspace,
      settings,
      { tier: "reflect", candidates, sharers: settings.concurrency + 1 },
      { prefix, task: { notes: clip(queue.notes, 2000) }, data, schema: replySchema, accept: replySchema },
    );
    if ("note" in asked) return undefined;
    const { answer } = asked;
    return answer.state === "answered" ? clip(printable(answer.data.reflection).trim(), 700) : undefined;
  } catch (error) {
    logOf(workspace).warn({ err: error }, "There is no reflection today");
    return undefined;
  }
}
