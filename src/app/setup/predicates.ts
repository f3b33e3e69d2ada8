import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { isGateFolder } from "../../adapters/predicates/gate.js";
import { parseHeader } from "../../adapters/predicates/header.js";
import { ownScriptName, scriptFromLibrary } from "../../adapters/predicates/library.js";
import { candidatesFor } from "../../adapters/runners/choice.js";
import { callIfAllowed } from "../../queue/budget/call-model.js";
import { isOpen } from "../../queue/format/item.js";
import { routineNamed } from "../../queue/readiness/routines.js";
import { changeQueue, noChange } from "../../queue/store/change-queue.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { inPlace, refuse } from "../../system/error.js";
import { commitPaths } from "../../workspace/git/commits.js";
import { refuseUnfinished } from "../../workspace/git/git.js";
import { withRepository } from "../../workspace/git/repository-lock.js";
import { readPrompt } from "../../workspace/settings/prompts.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";
import { routineToGate } from "../actions/adopt-gate.js";
import { cancelItem } from "../actions/item-actions.js";

const NAME = /^[a-z\d][\w-]{0,60}$/i;

const replySchema = z.object({ name: z.string(), script: z.string().nullish(), explanation: z.string() });

/** A script that a model wrote. It is not a predicate, and is never run, until the owner adds it. */
type Draft = Stored<"drafts">;

async function install(workspace: Workspace, name: string, script: string, folder = "predicates"): Promise<string> {
  const file = `${name}.sh`;
  const path = join(workspace.dir, folder, file);
  if (!NAME.test(name)) refuse("usage", `"${name}" is not a predicate's name.`, "Use letters, digits, - and _.");
  if (existsSync(path)) refuse("usage", `${folder}/${file} is there already.`, "Choose another name with --as.");
  await withRepository(workspace, async () => {
    await refuseUnfinished(workspace);
    mkdirSync(join(workspace.dir, folder), { recursive: true });
    writeFileSync(path, script, { flag: "wx", mode: 0o777 });
    await commitPaths(workspace, `Add the ${folder === "predicates" ? "predicate" : "gate"} ${file}`, [
      `${folder}/${file}`,
    ]);
  });
  return file;
}

/** Installs a script of the library in gates/, and names it in the routine. */
export async function addGate(
  workspace: Workspace,
  id: string,
  typed: string,
  pairs: string[],
  as?: string,
): Promise<{ path: string; title: string }> {
  const [name = "", target = name] = [typed, as].map((each) => each?.replace(/\.sh$/, ""));
  const { queue } = readSnapshot(workspace);
  const gated = routineNamed(queue, id);
  if (gated?.gate?.startsWith("gates/") && isGateFolder(workspace, gated.gate)) {
    const folder = gated.gate.replace(/\/$/, "");
    return {
      path: `${folder}/${await install(workspace, target, scriptFromLibrary(name, pairs), folder)}`,
      title: gated.title,
    };
  }
  const { title } = routineToGate(queue, id);
  const path = `gates/${await install(workspace, target, scriptFromLibrary(name, pairs), "gates")}`;
  await changeQueue(workspace, ({ queue }) => ({
    ...noChange(),
    edits: [{ op: "set" as const, item: routineToGate(queue, id), fields: { id, gate: path } }],
    subject: `Gate ${id} with ${path}`,
  }));
  return { path, title };
}

/** Installs a draft or a script of the library, and gives its file's name and any routine that it ended. */
export async function addPredicate(
  workspace: Workspace,
  typed: string,
  pairs: string[],
  as?: string,
): Promise<{ file: string; ended?: string | undefined }> {
  const name = typed.replace(/\.sh$/, "");
  const target = as?.replace(/\.sh$/, "") ?? name;
  const draft = NAME.test(name) ? stored.drafts.at(name).read(workspace) : undefined;
  if (!draft) return { file: await install(workspace, target, scriptFromLibrary(name, pairs)) };
  const file = await install(workspace, target, draft.script);
  stored.drafts.at(name).remove(workspace);
  // An earlier release drafted a predicate in place of a routine, and its script expects that.
  const routine = readSnapshot(workspace).queue.byId.get(draft.routine ?? "");
  if (!routine || !isOpen(routine)) return { file };
  await cancelItem(workspace, routine.id);
  return { file, ended: routine.id };
}

/** Has a model write a predicate, and keeps it as a draft. */
export async function draftPredicate(workspace: Workspace, wish: string): Promise<Draft> {
  const { settings } = readSnapshot(workspace);
  if (wish.trim() === "")
    refuse("usage", "There is nothing to watch for.", 'Say it like: heartbeat predicate new "tell me when …"');
  const candidates = candidatesFor(settings, "tick");
  if (candidates.length === 0)
    refuse(
      "settings",
      "Writing a predicate needs a model.",
      'Set "runner" in HEARTBEAT.md, or see "heartbeat predicate list".',
    );

  const prefix = readPrompt(workspace, "predicate.md").body.trim();
  const data = { system: process.platform };
  const asked = await callIfAllowed(
    workspace,
    settings,
    { tier: "predicate", candidates, sharers: 1 },
    { prefix, task: { wish }, data, schema: replySchema, accept: replySchema },
  );
  if ("note" in asked) refuse("busy", asked.note);
  const { answer } = asked;
  if (answer.state !== "answered") refuse("host", `No script was written. ${answer.cause}`);
  const { explanation } = answer.data;
  const script = answer.data.script?.trim();
  if (!script) refuse("host", "The model says that no script can tell.", explanation);
  // What the owner reads must be all that there is.
  if (!script.startsWith("#!") || /[^\P{C}\n\t]/u.test(script))
    refuse("host", "The script has no shebang, or has invisible characters.", "Try again.");

  const name = ownScriptName(answer.data.name);
  inPlace("The script cannot be used.", "host", () => parseHeader(script, `${name}.sh`));
  const draft = { name, script: `${script}\n`, explanation, cost: answer.cost };
  stored.drafts.at(name).write(workspace, draft);
  return draft;
}
