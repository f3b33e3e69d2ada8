import { join } from "node:path";
import { applyEdits, type Edit, entryLines } from "../queue/format/edit.js";
import { isOpen } from "../queue/format/item.js";
import { readLogLine } from "../queue/format/log-line.js";
import { parseQueue, type Queue } from "../queue/format/parse.js";
import { type Change, changeQueue, noChange } from "../queue/store/change-queue.js";
import { readBytes } from "../system/files/files.js";
import { decodeText } from "../system/text/encoding.js";
import { count } from "../system/text/text.js";
import { DAY } from "../system/time/duration.js";
import { formatLocal } from "../system/time/zone.js";
import type { Workspace } from "../workspace/workspace.js";

// What is recent stays: the owner may want to see it, and a stale save is recognised by its Log lines.
const KEEP = { span: 2 * DAY, items: 50, lines: 150 };

function planArchiving(workspace: Workspace, queue: Queue): Change {
  const now = workspace.now();
  const cutoff = formatLocal(now - KEEP.span, queue.zone);
  // A line without a time is the owner's own, and stays.
  const dated = queue.log.filter(({ text }) => readLogLine(text));
  const recent = new Set(dated.filter(({ text }) => text >= cutoff).slice(-KEEP.lines));
  const mentioned = new Set(Array.from(recent, ({ text }) => readLogLine(text)?.id));
  const closed = queue.items.filter((item) => !isOpen(item));
  const kept = new Set(closed.filter(({ id }) => mentioned.has(id ?? "")).slice(-KEEP.items));
  const items = closed.filter((item) => !kept.has(item));
  const log = dated.filter((entry) => !recent.has(entry));
  if (items.length + log.length === 0) return noChange();

  const month = formatLocal(now, queue.zone).slice(0, 7);
  const name = `archive/${month}.md`;
  const bytes = readBytes(join(workspace.dir, name));
  const blank = `---\nversion: 1\n---\n# Archive of ${month}\n\n## Done\n\n## Log\n`;
  const archive = parseQueue(bytes ? decodeText(bytes, name).text : blank, queue.zone, name);
  // The archive is written first, so after a crash it may hold some of this already.
  const present = new Set(
    [...archive.items.map(({ layout }) => layout), ...archive.log].map((span) => entryLines(archive, span).join("\n")),
  );
  const pastes: Edit[] = [
    ...items.map((item) => ({
      op: "paste" as const,
      section: "done" as const,
      lines: entryLines(queue, item.layout),
      item,
    })),
    ...log.map((entry) => ({
      op: "paste" as const,
      section: "log" as const,
      lines: entryLines(queue, entry),
      item: undefined,
    })),
  ].filter(({ lines, item }) => item?.id === null || !present.has(lines.join("\n")));

  return {
    edits: [...items.map(({ layout }) => layout), ...log].map((span) => ({ op: "remove", span })),
    events: [],
    exclusive: true,
    subject: `Archive ${count(items.length, "item")} and ${count(log.length, "log line")}`,
    files: { [name]: applyEdits(archive, pastes, name).lines.join("") },
  };
}

/** Moves finished items and old Log lines to archive/YYYY-MM.md. */
export async function archiveFinished(workspace: Workspace): Promise<void> {
  await changeQueue(workspace, ({ queue }) => planArchiving(workspace, queue));
}
