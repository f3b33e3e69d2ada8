import { readBlocks } from "../../queue/format/blocks.js";
import { fenced } from "../../queue/format/escape.js";
import { sectionNamed } from "../../queue/format/headings.js";
import { bodyStart, isBlank, splitLines, withoutEnding } from "../../system/text/lines.js";
import { oneLine } from "../../system/text/text.js";
import { parseHours } from "../../system/time/time-of-day.js";
import { findSchedule, MENTION, runsPerDay } from "./find-schedule.js";
import { type FileHours, findHours } from "./quiet-hours.js";
import { type Part, range, readTasks, splitFile } from "./split-file.js";

/** The other tools read the whole file every 30 minutes. */
export const USUAL_CALLS = 48;
const SELF =
  /\b(?:this (?:file|list|checklist)|these checks|^\W*heartbeats? (?:runs?|fires?))\b[^.,]*?\b(every [^.,]*)/i;

interface Routine {
  title: string;
  prompt: string;
  every: string;
  loose: boolean;
  /** Where its schedule was read, counted from 1, and the words that stood there. */
  line: number;
  said: string;
  /** Why it does not run. */
  parked: string | null;
  callsPerDay: number;
}

export interface Conversion extends Omit<FileHours, "remark"> {
  routines: Routine[];
  notes: string[];
  /** What the owner should look at. */
  remarks: string[];
}

function linesNamed(numbers: number[]): string {
  const more = numbers.length > 8 ? ` and ${numbers.length - 8} more` : "";
  return `Line${numbers.length > 1 ? "s" : ""} ${numbers
    .slice(0, 8)
    .map((number) => number + 1)
    .join(", ")}${more}`;
}

/** Reads another tool's HEARTBEAT.md, with no model. Every line ends in a routine or in the notes. */
export function convert(text: string, name: string): Conversion {
  const lines = splitLines(text).map(withoutEnding);
  const start = bodyStart(lines);
  const blocks = readBlocks(lines, start, name);
  const hidden = new Set(
    blocks.flatMap((block) => (/fence|comment/.test(block.kind) ? range(block.start, block.end) : [])),
  );
  const visible = lines.map((line, number) => (hidden.has(number) ? "" : line));
  const { remark, ...hours } = findHours(visible);
  const remarks = remark ? [remark] : [];
  const callsOf = (every: string): number =>
    runsPerDay(every, hours.activeHours ? parseHours(hours.activeHours) : undefined);
  const statedBy = (pattern: RegExp, among: string[]): Part["stated"] => {
    const line = among.findIndex((each) => pattern.test(each));
    const stated = line < 0 ? undefined : findSchedule(pattern.exec(among[line] ?? "")?.[1] ?? "", "label");
    return stated && { ...stated, line };
  };
  const setting = statedBy(/^(?:interval|cron|schedule|every):(.+)/, lines.slice(0, start));
  const interval = setting ?? statedBy(SELF, visible);

  const tasks = readTasks(lines);
  const parts = splitFile(lines, blocks, start).sort((a, b) => (a.numbers[0] ?? 0) - (b.numbers[0] ?? 0));
  const worded = parts.filter(({ hasWords, kind }) => hasWords && kind !== "closed");
  // With a tasks block the rest is context, and with an interval in the front matter the body is one prompt.
  const stated = tasks.length > 0 ? tasks : setting ? [] : worded.filter((part) => part.stated);
  const atInterval = stated.filter(
    (part) =>
      !part.prompt &&
      part.stated?.every &&
      runsPerDay(part.stated.every) === runsPerDay(interval?.every ?? "30m") &&
      !/:|[ap]m/.test(part.stated.every) &&
      runsPerDay(part.stated.every) > 1,
  );
  const own = stated.filter((part) => !atInterval.includes(part));
  const rest = parts.filter((part) => !own.includes(part));
  // Prose above an empty list of tasks is a template's introduction.
  const isTemplate =
    parts.some(({ title, hasWords }) => !hasWords && /^\W*(active )?(tasks|checks)\W*$/i.test(title)) &&
    worded.length === 1 &&
    !blocks.some((block) => block.kind === "entry" && worded[0]?.numbers.includes(block.start)) &&
    parts.indexOf(worded[0] as Part) < 2;
  const asking = worded.filter(
    (part) => rest.includes(part) && (part.kind === "task" || (part.kind === "guidance" && own.length === 0)),
  );
  const hasMain = tasks.length === 0 && !isTemplate && asking.length > 0;

  const routineOf = (
    title: string,
    prompt: string,
    { said, every, loose, line }: NonNullable<Part["stated"]>,
  ): Routine => {
    const parked = every ? null : `The schedule "${oneLine(said, 80)}" could not be read.`;
    const place = linesNamed([line]);
    if (parked) remarks.push(`${place}: ${parked} Its routine is parked: set its "every" and remove its "status".`);
    else if (loose && said) remarks.push(`${place}: "${oneLine(said, 60)}" is not exact, so "${every}" was chosen.`);
    const plain = oneLine(title.replace(/\*\*|__|`/g, ""), 80) || "Heartbeat checks";
    // A routine needs a schedule, and this one is safe if it is left in.
    return {
      title: plain,
      prompt: prompt.trim(),
      every: every ?? "365d",
      loose,
      line: line + 1,
      said,
      parked,
      callsPerDay: every ? callsOf(every) : 0,
    };
  };
  const textOf = (numbers: number[]): string[] => numbers.map((number) => lines[number] ?? "");
  const routines = own.flatMap(({ title, prompt, above, numbers, stated }) =>
    stated ? routineOf(title, prompt ?? [...above, ...textOf(numbers)].join("\n"), stated) : [],
  );
  const main = hasMain ? rest.flatMap(({ numbers }) => numbers).sort((a, b) => a - b) : [];
  if (hasMain) {
    const room = USUAL_CALLS - routines.reduce((sum, { callsPerDay }) => sum + callsPerDay, 0);
    const every = ["30m", "35m", "40m", "45m", "1h", "2h"].find((each) => callsOf(each) <= room) ?? "30m";
    const line = asking[0]?.numbers[0] ?? start;
    const schedule = interval ?? atInterval[0]?.stated ?? { said: "", every, loose: true, line };
    const why =
      every === "30m"
        ? ", as in the other tools"
        : `, which keeps the total within their usual ${USUAL_CALLS} calls a day`;
    if (!schedule.said) remarks.push(`What states no schedule stays together, and runs every ${every}${why}.`);
    const title = lines.slice(0, start).flatMap((each) => /^name: *(.+)/.exec(each)?.[1] ?? [])[0];
    routines.push({
      ...routineOf(title ?? "", textOf(main).join("\n"), schedule),
      ...(!schedule.said && { line: line + 1 }),
    });
  }

  const running = [...main, ...own.flatMap(({ prompt, numbers }) => (prompt === undefined ? numbers : []))];
  const read = new Set(
    [interval, ...stated.map((part) => part.stated)]
      .map((each) => each?.line)
      .concat(own.map(({ numbers }) => numbers[0])),
  );
  const mentions = running
    .filter(
      (number) => !read.has(number) && MENTION.test(visible[number] ?? "") && !/^# Add tasks/.test(lines[number] ?? ""),
    )
    .sort((a, b) => a - b);
  if (mentions.length > 0)
    remarks.push(
      `${linesNamed(mentions)}: a time mentioned here sets no schedule. The agent reads it at every run of its routine. For a job that must keep to it, add a routine.`,
    );
  const startsOf = (some: Part[]): number[] => some.flatMap(({ numbers }) => numbers[0] ?? []);
  const events = worded.filter(({ kind }) => kind === "event");
  if (events.length > 0 && !hasMain)
    remarks.push(
      `${linesNamed(startsOf(events))}: this waits for an event, so it has no timer. Start it with "heartbeat trigger".`,
    );
  const idle = hasMain ? [] : startsOf([...worded.filter((part) => rest.includes(part) && part.kind !== "event")]);
  if (idle.length > 0)
    remarks.push(`${linesNamed(idle)}: the text from here is kept as notes, which guide the agents but start nothing.`);
  const unused = lines
    .slice(0, start)
    .flatMap((line) => /^(?!name|title|description|interval|cron|schedule|every)(\w+):/.exec(line)?.[1] ?? []);
  if (unused.length > 0 && routines.length > 0)
    remarks.push(
      `Not carried over from the front matter: ${unused.join(", ")}. Set the runner, model and timeout in the settings or an agent's profile.`,
    );

  // Rules are for every routine, so with several they are also notes.
  const shared = own.length > 0 ? rest.filter(({ kind }) => kind === "guidance") : [];
  const inTasks = new Set(tasks[0]?.numbers);
  const kept = (hasMain ? shared : rest)
    .flatMap(({ numbers }) => numbers)
    .filter((number) => !inTasks.has(number))
    .sort((a, b) => a - b);
  // One of these names would make a section of what is only notes.
  const clashing = new Set(
    blocks.flatMap((block) => (block.kind === "heading" && sectionNamed(block.text) ? block.start : [])),
  );
  const notes = [
    ...(start > 2
      ? ["The imported file's own settings:", "", ...fenced(lines.slice(1, start - 1).join("\n"), "yaml"), ""]
      : []),
    ...kept.map((number) => `${lines[number]}${clashing.has(number) ? ", as imported" : ""}`),
  ].filter((line, index, all) => !isBlank(line) || !isBlank(all[index - 1]));
  return {
    ...hours,
    routines: routines.sort((a, b) => a.line - b.line),
    notes: isBlank(notes.at(-1)) ? notes.slice(0, -1) : notes,
    remarks,
  };
}
