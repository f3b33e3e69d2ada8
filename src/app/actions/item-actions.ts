import {
  activeMutes,
  formatMute,
  MUTES_FILE,
  MUTES_HEAD,
  muteLines,
  parseMute,
} from "../../adapters/predicates/mutes.js";
import { closedAs, type StampedItem } from "../../queue/format/item.js";
import type { Queue } from "../../queue/format/parse.js";
import { forgetDispatch } from "../../queue/progress/dispatches.js";
import { planFile, planHash, readText, reviewHash } from "../../queue/progress/results.js";
import { readNextSteps } from "../../queue/readiness/read-next-steps.js";
import { routineNamed } from "../../queue/readiness/routines.js";
import { itemFinder } from "../../queue/store/archive.js";
import { changeQueue } from "../../queue/store/change-queue.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { noSuchItem } from "../../queue/views/items.js";
import { refuse } from "../../system/error.js";
import { endTree } from "../../system/processes/process-tree.js";
import { DAY } from "../../system/time/duration.js";
import { readJournal } from "../../workspace/journal/journal.js";
import { parseSource } from "../../workspace/source.js";
import type { Status } from "../../workspace/terms.js";
import { tagOf, type Workspace } from "../../workspace/workspace.js";
import { adoptGate } from "./adopt-gate.js";
import { followUp } from "./follow-up.js";
import type { Update } from "./update.js";

export interface ActionOptions {
  /** Names the message that asked for the move. A move with the same name is not made again. */
  via?: string | undefined;
  /** The source for an item that the move adds. */
  source?: string | undefined;
  /** The mark of what the owner saw when they approved. */
  seen?: string | undefined;
}

interface Action extends ActionOptions {
  name: "approve" | "answer" | "retry" | "cancel";
  from: Status[];
  text?: string;
  update(item: StampedItem, queue: Queue): Update;
}

function wasMade(workspace: Workspace, via: string | undefined): boolean {
  const since = workspace.now() - 2 * DAY;
  return Boolean(via) && readJournal(workspace, { since, types: ["move"] }).some((entry) => entry.via === via);
}

async function applyAction(
  workspace: Workspace,
  id: string,
  { name, from, text, update, via, seen }: Action,
): Promise<void> {
  if (wasMade(workspace, via)) return;
  await changeQueue(workspace, (snapshot) => {
    const item = snapshot.queue.byId.get(id) ?? routineNamed(snapshot.queue, id);
    if (!item && itemFinder(workspace, snapshot.queue)(id)) refuse("usage", `${id} is in the archive.`, "Add it anew.");
    if (!item) throw noSuchItem(id);
    const next = readNextSteps(workspace, snapshot).find((each) => each.item === item);
    if (next?.defect && name !== "cancel") refuse("usage", `${id} needs an edit first.`, next.note ?? "");
    const status = next?.status === "review" ? "review" : (closedAs(item) ?? item.status?.name ?? "ready");
    if (!from.includes(status)) {
      refuse(
        "usage",
        `The status of ${id} is ${next?.status ?? status}, and "${name}" needs ${from.join(" or ")}.`,
        `See "heartbeat show ${id}".`,
      );
    }
    if (seen && seen !== reviewHash(workspace, item)) {
      refuse("usage", `${id} has changed since you were shown it.`, "Look at it again before you approve.");
    }
    const { files = {}, executable = [], others = [], ...edit } = update({ ...item, id }, snapshot.queue);
    // A routine that was typed by hand keeps the id that it was known by.
    if (!item.id) edit.fields.id = id;
    return {
      files,
      executable,
      edits: [{ op: "set", item, ...edit }, ...others],
      events: [{ type: "move", move: name, item: id, title: item.title, text, via }],
    };
  });
}

/** Writes a proposed rule, as the owner may have edited it, and drops the rules that have expired. */
function adoptMute(workspace: Workspace, { id, prompt }: StampedItem): Update {
  const mute = parseMute(prompt.split("\n", 1)[0] ?? "");
  if (!mute)
    refuse(
      "usage",
      `The rule in ${id} cannot be read.`,
      "Write it like: - disk.sh: kind `/var is {81..85}% full` until 2027-03-01",
    );
  const active = activeMutes(workspace).map(formatMute);
  const kept = muteLines(workspace).filter((line) => {
    const rule = parseMute(line);
    return !rule || active.includes(formatMute(rule));
  });
  const text = `${kept.join("\n").trimEnd() || MUTES_HEAD}\n${formatMute(mute)}\n`;
  return {
    fields: { status: { name: "done" }, result: `Muted until ${mute.until}, in ${MUTES_FILE}.` },
    files: { [MUTES_FILE]: text },
  };
}

/** Says yes to the plan as it now stands in results/, or to the one commit that was shown. */
export function approveItem(workspace: Workspace, id: string, occasion: ActionOptions = {}): Promise<void> {
  return applyAction(workspace, id, {
    ...occasion,
    name: "approve",
    from: ["review"],
    update: (item, queue) => {
      const kind = parseSource(item.source)?.kind;
      if (kind === "mute") return adoptMute(workspace, item);
      if (kind === "gate") return adoptGate(workspace, item, queue);
      const plan = planHash(item, readText(workspace, planFile(id)));
      return { fields: { status: null, step: item.step?.next === "work" ? { ...item.step, plan } : item.step } };
    },
  });
}

/**
 * Answers a question, sends a plan or a change back with a remark, or goes on with finished work. Gives the id of the
 * item that takes the answer.
 */
export async function answerItem(
  workspace: Workspace,
  id: string,
  text: string,
  occasion: ActionOptions = {},
): Promise<string> {
  if (text.trim() === "") refuse("usage", "The answer is empty.", `Type it after the id: heartbeat answer ${id} "…"`);
  const item = itemFinder(workspace, readSnapshot(workspace).queue)(id);
  const from = parseSource(item?.source ?? null);
  if (from?.kind === "gate") {
    const remedy = `Edit ${planFile(id)}, or have it written anew: heartbeat predicate new --routine ${from.name} "…"`;
    refuse("usage", `${id} is a proposed gate, which takes only "approve" or "cancel".`, remedy);
  }
  if (item && closedAs(item) === "done" && !wasMade(workspace, occasion.via))
    return followUp(workspace, id, text, occasion.source);
  await applyAction(workspace, id, {
    ...occasion,
    name: "answer",
    from: ["blocked", "review", "failed"],
    text,
    update: ({ result, status }) => {
      const isQuestion = status?.name === "blocked" && result;
      const addToPrompt = `${isQuestion ? `Question: ${result}\n` : ""}The owner's answer: ${text}`;
      return {
        fields: {
          status: null,
          step: null,
          ...(isQuestion && { result: null }),
          ...(status?.name === "failed" && { attempts: 0 }),
        },
        addToPrompt,
      };
    },
  });
  return id;
}

export function retryItem(workspace: Workspace, id: string, occasion: ActionOptions = {}): Promise<void> {
  return applyAction(workspace, id, {
    ...occasion,
    name: "retry",
    from: ["failed", "waiting", "blocked", "review", "done", "cancelled"],
    // A step that waited for a yes must go, or a retry would be that yes.
    update: ({ status, step }) => ({
      fields: { status: null, attempts: 0, step: status?.name === "review" ? null : step },
    }),
  });
}

export async function cancelItem(workspace: Workspace, id: string, occasion: ActionOptions = {}): Promise<void> {
  await applyAction(workspace, id, {
    ...occasion,
    name: "cancel",
    from: ["ready", "waiting", "running", "review", "blocked", "failed"],
    update: () => ({ fields: { status: { name: "cancelled" }, step: null } }),
  });
  forgetDispatch(workspace, id);
  await endTree(tagOf(workspace, `work/${id}`));
}
