import yoctoSpinner from "yocto-spinner";
import { dollars, oneLine } from "../../system/text/text.js";
import { formatDuration } from "../../system/time/duration.js";
import { describeEvent, type Entry } from "../../workspace/journal/events.js";
import { PROMPTS_UPDATED } from "../../workspace/prompt-copies/update.js";
import type { Workspace } from "../../workspace/workspace.js";
import { COLOURS, paint, print, warn } from "./print.js";

/** Shows a live line on a terminal while `act` runs. `above` prints without tearing that line. */
export async function withLiveLine<T>(
  label: () => string,
  act: (above: (write: () => void) => void) => Promise<T>,
): Promise<T> {
  if (!process.stderr.isTTY) return act((write) => write());
  const began = performance.now();
  const text = (): string =>
    `${oneLine(label(), (process.stderr.columns || 80) - 14)} · ${formatDuration(Math.max(1000, performance.now() - began))}`;
  const spinner = yoctoSpinner({ text: text(), handleSignals: false }).start();
  const ticker = setInterval(() => Object.assign(spinner, { text: text() }), 250);
  try {
    return await act((write) => {
      spinner.stop();
      write();
      spinner.start(text());
    });
  } finally {
    clearInterval(ticker);
    spinner.stop();
  }
}

/** Says an entry, unless it only repeats the one before or is bookkeeping. */
function say(entry: Entry, earlier: Entry[]): void {
  const titled = "title" in entry && !earlier.some((each) => "title" in each && each.item === entry.item);
  if (entry.type === "notice") {
    // An item's own line has just said its result, or why it needs the owner, so only the command is new.
    if (entry.kind === "message" && earlier.some((each) => each.type === "finished" && each.item === entry.about))
      return;
    warn(entry.text.includes("\n→ ") ? `  ${entry.text.split("\n").at(-1)}` : entry.text);
  } else if (entry.type === "cost") {
    if (entry.cost > 0) print(paint("dim", `  It cost ${dollars(entry.cost)}`));
  } else if (entry.type === "commit") {
    if (entry.text.startsWith(PROMPTS_UPDATED)) print("The prompts that you had not changed were updated.");
    else if (!entry.text.startsWith("Started") && entry.items.length > 0)
      print(paint("dim", `  ${describeEvent(entry, false)}`));
  } else if (entry.type === "call") print(paint("dim", describeEvent(entry)));
  else print(paint(entry.type === "finished" ? COLOURS[entry.outcome] : undefined, describeEvent(entry, titled)));
}

/** Runs stages in the foreground, and says what happens as it happens. Gives what was said. */
export async function narrate(
  workspace: Workspace,
  stages: (workspace: Workspace) => Promise<unknown>,
): Promise<Entry[]> {
  const heard: Entry[] = [];
  const busy = new Map<string, string>();
  await withLiveLine(
    () => [...busy.values()].join(", ") || "Working",
    (above) =>
      stages({
        ...workspace,
        onEvent: (entry) => {
          if (entry.type === "started") busy.set(entry.run, `${entry.item} ${entry.title}`);
          if (entry.type === "call" && !entry.item) busy.set(entry.call, `${entry.tier} (${entry.model})`);
          if (entry.type === "finished" || entry.type === "cost") busy.delete("run" in entry ? entry.run : entry.call);
          above(() => say(entry, heard));
          heard.push(entry);
        },
      }),
  );
  return heard;
}
