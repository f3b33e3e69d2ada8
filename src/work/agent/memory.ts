import type { StampedItem } from "../../queue/format/item.js";
import { readText } from "../../queue/progress/results.js";
import { clip, clipStart, oneLine } from "../../system/text/text.js";
import { routineOf } from "../../workspace/source.js";
import type { Memories, Outcome } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";

// Every worker is sent these files, so they are capped: the oldest entries make room for new ones.
const FILE_LENGTH = 4000;
const ENTRY_LENGTH = 300;
const HANDOVER_LENGTH = 2000;
const LISTS = { facts: "# Facts", lessons: "# Lessons" } as const;

function handoverFile(id: string): string {
  return `memory/handover/${id}.md`;
}

export function recall(workspace: Workspace, id: string): Record<keyof Memories, string | undefined> {
  const read = (file: string): string | undefined =>
    clipStart(readText(workspace, file) ?? "", FILE_LENGTH) || undefined;
  return { facts: read("memory/facts.md"), lessons: read("memory/lessons.md"), handover: read(handoverFile(id)) };
}

/** Adds entries, each marked with its item. Only lines so marked are ever dropped; the owner's own stay. */
export function withEntries(text: string, entries: string[], id: string): string {
  const fresh = entries
    .slice(0, 5)
    .map((entry) => oneLine(entry, ENTRY_LENGTH))
    .filter((entry) => entry && !text.includes(entry));
  const lines = [...text.split("\n"), ...fresh.map((entry) => `- ${entry} (from ${id})`)];
  while (lines.join("\n").length >= FILE_LENGTH) {
    const oldest = lines.findIndex((line) => /^- .* \(from \S+\)$/.test(line));
    if (oldest < 0) break;
    lines.splice(oldest, 1);
  }
  return lines.join("\n");
}

/**
 * The memory files to write for what a worker proposed. A finished item's hand-over note is removed. That of a routine's
 * run is the routine's, and stays until a later run replaces it.
 */
export function memoryFiles(
  workspace: Workspace,
  item: StampedItem,
  { memories, state }: Outcome,
  pending: Record<string, string | null>,
): Record<string, string | null> {
  const id = routineOf(item) ?? item.id;
  const finished = state === "done" && id === item.id;
  const files: Record<string, string | null> = {};
  for (const list of ["facts", "lessons"] as const) {
    const before =
      pending[`memory/${list}.md`]?.trimEnd() ?? readText(workspace, `memory/${list}.md`) ?? `${LISTS[list]}\n`;
    const after = memories?.[list]?.length ? withEntries(before, memories[list], id) : before;
    if (after !== before) files[`memory/${list}.md`] = `${after}\n`;
  }
  if (finished && readText(workspace, handoverFile(id)) !== undefined) files[handoverFile(id)] = null;
  if (!finished && memories?.handover?.trim())
    files[handoverFile(id)] = `${clip(memories.handover.trim(), HANDOVER_LENGTH)}\n`;
  return files;
}
