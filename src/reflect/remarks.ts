import * as z from "zod";
import type { Digest } from "../reports/digest.js";
import { digestText } from "../reports/digest-text.js";
import { askIfAllowed } from "../runners/ask.js";
import { candidatesFor } from "../runners/choice.js";
import { clip, printable } from "../system/text.js";
import { readJournal } from "../workspace/journal.js";
import { logOf } from "../workspace/log.js";
import { readPrompt } from "../workspace/prompts.js";
import { readSnapshot } from "../workspace/snapshot.js";
import type { Workspace } from "../workspace/workspace.js";

const replySchema = z.object({ reflection: z.string() });

/** A few lines from a model, on a day when work was done. Whatever goes wrong here, the digest still goes out. */
export async function remarksOn(workspace: Workspace, digest: Digest): Promise<string | undefined> {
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
      notes: clip(queue.notes, 2000),
      digest: clip(digestText(digest), 8000),
      failures: failures.map(({ title, summary }) => ({ title: clip(title, 100), summary: clip(summary, 400) })),
    };
    const asked = await askIfAllowed(
      workspace,
      settings,
      { tier: "reflect", candidates, sharers: settings.concurrency + 1 },
      { prefix, data, schema: replySchema, accept: replySchema },
    );
    if ("note" in asked) return undefined;
    const { answer } = asked;
    return answer.state === "answered" ? clip(printable(answer.data.reflection).trim(), 700) : undefined;
  } catch (error) {
    logOf(workspace).warn({ err: error }, "There is no reflection today");
    return undefined;
  }
}
