import { join, relative } from "node:path";
import { createTwoFilesPatch } from "diff";
import { refuse } from "../../../../system/error.js";
import { pathsBelow } from "../../../../workspace/control-paths.js";
import { type Copy, type CopyState, plainText, readCopies } from "../../../../workspace/prompt-copies/copies.js";
import { findCopy, resetPrompt, updatePrompts } from "../../../../workspace/prompt-copies/update.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { type Colour, paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";
import { withWarnings } from "../../warnings.js";

const MEANINGS: Record<CopyState | "own", string> = {
  current: "",
  outdated: "unchanged by you; the next run updates it",
  newer: "from a newer heartbeat; upgrade this host",
  changed: "by you, so it is left alone",
  linked: "reached through a link, so it is left alone",
  new: "the next run adds it",
  removed: "the shipped one is used if it is needed",
  own: "heartbeat ships none of this name",
};

const LINE_COLOURS: Record<string, Colour> = { "+": "green", "-": "red", "@": "cyan" };

async function list(workspace: Workspace, json: boolean | undefined): Promise<void> {
  const copies = readCopies(workspace);
  const folder = join(workspace.dir, "prompts");
  const own = pathsBelow(folder)
    .map((path) => relative(folder, path))
    .filter((name) => name.endsWith(".md") && !copies.some((copy) => copy.name === name))
    .map((name) => ({ name, state: "own" as const, hasUpdate: false }));
  const files = [...copies, ...own].map(({ name, state, hasUpdate }) => ({
    file: `prompts/${name}`,
    state,
    hasUpdate: state === "outdated" || (state === "changed" && hasUpdate),
  }));
  if (json) return printJson({ files });
  const rows = files.map(({ file, state, hasUpdate }) => [
    paint(undefined, file),
    state,
    paint("dim", state === "changed" && hasUpdate ? "by you; the shipped one has changed too" : MEANINGS[state]),
  ]);
  print(...table(rows));
  if (files.some(({ state }) => state === "changed"))
    print(
      "",
      "See the difference: heartbeat prompts diff [FILE]",
      "Take the shipped one: heartbeat prompts reset FILE",
    );
  if (files.some(({ state }) => state === "outdated" || state === "new"))
    print("", "Update the unchanged ones now: heartbeat prompts update");
}

function patchOf({ name, shipped, text = shipped }: Copy): string[] {
  const [from, to] = [`${plainText(shipped)}\n`, `${plainText(text)}\n`];
  if (from === to) return [];
  const lines = createTwoFilesPatch(`shipped/${name}`, `prompts/${name}`, from, to).split("\n").slice(0, -1);
  return lines.filter((line) => !line.startsWith("="));
}

async function diff(workspace: Workspace, typed: string | undefined, json: boolean | undefined): Promise<void> {
  const one = typed ? findCopy(workspace, typed) : undefined;
  const copies = one ? [one] : readCopies(workspace).filter(({ state }) => state === "changed" || state === "linked");
  const files = copies
    .map((copy) => ({ file: `prompts/${copy.name}`, diff: patchOf(copy).join("\n") }))
    .filter((each) => each.diff);
  if (json) return printJson({ files });
  print(...files.flatMap((each) => each.diff.split("\n")).map((line) => paint(LINE_COLOURS[line.charAt(0)], line)));
  if (files.length > 0) return;
  if (!one) print("You have changed none of the shipped prompts.");
  else
    print(
      `prompts/${one.name} ${one.text === undefined ? "is not there, so the shipped one is used" : "is as shipped"}.`,
    );
}

export async function prompts(invocation: Invocation): Promise<void> {
  const [action = "list", typed] = invocation.args;
  const { json } = invocation.options;
  const workspace = await workspaceOf(invocation);
  if (action === "diff") return diff(workspace, typed, json);
  if (action === "list" && !typed) return list(workspace, json);
  if (action === "update" && !typed) {
    const files = (await updatePrompts(withWarnings(workspace))).map((name) => `prompts/${name}`);
    if (json) return printJson({ files });
    return print(files.length > 0 ? `Updated ${files.join(", ")}.` : "No unchanged prompt is out of date.");
  }
  if (action !== "reset" || !typed) {
    const problem =
      action === "reset" ? "Say which file to reset." : `"prompts ${invocation.args.join(" ")}" is not known.`;
    refuse("usage", problem, 'Use "heartbeat prompts" alone, or with "diff [FILE]", "reset FILE" or "update".');
  }
  const file = `prompts/${findCopy(workspace, typed).name}`;
  const kept = await resetPrompt(withWarnings(workspace), typed);
  if (json) return printJson({ file, kept: kept ?? null });
  print(
    `${file} is the shipped one, and follows the installed version.`,
    ...(kept ? [`Yours is kept as ${kept}.`] : []),
  );
}
