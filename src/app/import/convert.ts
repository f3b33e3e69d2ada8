import { readBlocks } from "../../queue/format/blocks.js";
import { fenced } from "../../queue/format/escape.js";
import { sectionNamed } from "../../queue/format/headings.js";
import { bodyStart, isBlank, splitLines, withoutEnding } from "../../system/text/lines.js";
import { oneLine } from "../../system/text/text.js";
import { parseHours } from "../../system/time/time-of-day.js";
import { findSchedule, MENTION, runsPerDay, type Stated } from "./find-schedule.js";
import { findHours } from "./quiet-hours.js";
import { type Part, range, readTasks, splitFile } from "./split-file.js";

/** The other tools read the whole file every 30 minutes. */
export const USUAL_CALLS = 48;
const SETTING = /^(?:interval|cron|schedule|every):(.+)/;
const OWN_INTERVAL =
  /(?:\bthis (?:file|list|checklist)|\bthese checks|^\W*heartbeats? (?:run|fire)s?)\b[^.,]*?\b(every [^.,]*)/i;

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

export interface Conversion {
  routines: Routine[];
  notes: string[];
  /** What the owner should look at. */
  remarks: string[];
  activeHours?: string | undefined;
  timezone?: string | undefined;
}

const numbersOf = (parts: Part[]): number[] => parts.flatMap(({ numbers }) => numbers).sort((a, b) => a - b);
const startsOf = (parts: Part[]): number[] => parts.flatMap(({ numbers }) => numbers[0] ?? []);
const rateOf = (stated?: Stated): number => (stated?.every ? runsPerDay(stated.every) : 0);

function remarkOn(numbers: number[], remark: string): string[] {
  const named = oneLine(numbers.map((number) => number + 1).join(", "), 60);
  return named ? [`Line${numbers.length > 1 ? "s" : ""} ${named}: ${remark}`] : [];
}

function statedBy(pattern: RegExp, lines: string[]): Stated | undefined {
  const line = lines.findIndex((each) => pattern.test(each));
  return line < 0 ? undefined : findSchedule(pattern.exec(lines[line] ?? "")?.[1] ?? "", "label", line);
}

/** What runs as often as the file was read, or asks for more in passing, ran with the rest in the other tool too. */
function runsAlone({ stated }: Part, interval?: Stated): boolean {
  const rate = rateOf(stated);
  const usual = rateOf(interval) || USUAL_CALLS;
  return (
    stated !== undefined && (usual <= 1 || rate < usual || (rate > usual && (stated.isLabelled || rate < USUAL_CALLS)))
  );
}

function toRoutine(title: string, prompt: string, { said, every, loose, line }: Stated, hours?: string): Routine {
  return {
    title: oneLine(title.replace(/\*\*|__|`/g, ""), 80) || "Heartbeat checks",
    prompt: prompt.trim(),
    // A parked routine needs a schedule too, and this one is safe if it is left in.
    every: every ?? "365d",
    loose,
    line: line + 1,
    said,
    parked: every ? null : `The schedule in "${oneLine(said, 80)}" could not be read.`,
    callsPerDay: every ? runsPerDay(every, hours ? parseHours(hours) : undefined) : 0,
  };
}

function remarkOnSchedule({ line, said, every, loose, parked }: Routine): string[] {
  if (parked) return remarkOn([line - 1], `${parked} Its routine is parked: set its "every" and remove its "status".`);
  const zone = /\b(GMT|[A-Z]{1,2}[SD]?T)\b/.test(said) ? ", in the workspace's timezone" : "";
  return remarkOn(loose && said ? [line - 1] : [], `for "${oneLine(said, 60)}", "${every}" was chosen${zone}.`);
}

/** Reads another tool's HEARTBEAT.md, with no model. Every line ends in a routine or in the notes. */
export function convert(text: string, name: string): Conversion {
  const lines = splitLines(text).map(withoutEnding);
  const start = bodyStart(lines);
  const head = lines.slice(0, start);
  const blocks = readBlocks(lines, start, name);
  const hidden = new Set(
    blocks.flatMap((each) => (/fence|comment/.test(each.kind) ? range(each.start, each.end) : [])),
  );
  const visible = lines.map((line, number) => (hidden.has(number) ? "" : line));
  const textOf = (numbers: number[]): string => numbers.map((number) => lines[number]).join("\n");
  const { remarks, ...hours } = findHours(visible);
  const setting = statedBy(SETTING, head);
  const interval = setting ?? statedBy(OWN_INTERVAL, visible);

  // With an interval in the front matter the body is one prompt, and beside a tasks block it is only context.
  const tasks = readTasks(lines);
  const parts = splitFile(lines, blocks, start);
  const worded = parts.filter(({ hasWords, kind }) => hasWords && kind !== "closed");
  const own = tasks.length > 0 ? tasks : worded.filter((part) => !setting && runsAlone(part, interval));
  const rest = parts.filter((part) => !own.includes(part));
  const left = worded.filter((part) => !own.includes(part));
  const asking = left.filter(({ kind }) => kind === "task" || (kind === "guidance" && own.length === 0));
  const main = tasks.length === 0 && asking.length > 0 ? numbersOf(rest) : [];

  const routines: Routine[] = [];
  for (const { title, prompt, above, numbers, stated } of own) {
    if (!stated) continue;
    const routine = toRoutine(title, prompt ?? [...above, textOf(numbers)].join("\n"), stated, hours.activeHours);
    remarks.push(...remarkOnSchedule(routine));
    // Three hourly sections are one call an hour.
    const twin = routines.find(({ every, callsPerDay }) => every === routine.every && callsPerDay > 1);
    if (twin)
      Object.assign(twin, { title: `${twin.title}; ${routine.title}`, prompt: `${twin.prompt}\n\n${routine.prompt}` });
    else routines.push(routine);
  }
  if (main.length > 0) {
    const title = /^name: *(.+)/m.exec(head.join("\n"))?.[1] ?? "";
    const line = startsOf(asking)[0] ?? start;
    const room = USUAL_CALLS - routines.reduce((sum, { callsPerDay }) => sum + callsPerDay, 0);
    const isUsual = !setting && (!interval || rateOf(interval) === USUAL_CALLS);
    const schedules =
      interval && !isUsual
        ? [interval]
        : ["30m", "35m", "40m", "45m", "1h", "2h", "4h"].map((every) => ({
            said: "",
            every,
            loose: true,
            line,
            isLabelled: false,
          }));
    const choices = schedules.map((each) => toRoutine(title, textOf(main), each, hours.activeHours));
    const routine = choices.find(({ callsPerDay }) => callsPerDay <= room) ?? (choices[0] as Routine);
    routines.push(routine);
    const why =
      routine.every === "30m"
        ? "as in the other tools"
        : `not every 30m, to keep the total within ${USUAL_CALLS} calls a day`;
    remarks.push(
      ...(isUsual
        ? [`"${routine.title}" has all that needs no other schedule. It runs every ${routine.every}, ${why}.`]
        : remarkOnSchedule(routine)),
    );
  }

  const isRead = (part: Part): boolean =>
    own.includes(part) || rateOf(part.stated) === (rateOf(interval) || USUAL_CALLS);
  const read = new Set([
    interval?.line,
    ...parts.filter(isRead).flatMap((part) => [part.stated?.line, part.numbers[0]]),
  ]);
  const running = [...main, ...numbersOf(tasks.length > 0 ? [] : own)].sort((a, b) => a - b);
  const idle = main.length > 0 ? [] : left;
  remarks.push(
    ...remarkOn(
      running.filter((number) => !read.has(number) && MENTION.test(visible[number] ?? "")),
      "a time here sets no schedule, and is left to the agent. If a job must keep to it, give that job a routine.",
    ),
    ...remarkOn(
      startsOf(idle.filter(({ kind }) => kind === "event")),
      'this waits for an event, so it is kept as notes, with no timer. Send the event with "heartbeat trigger".',
    ),
    ...remarkOn(
      startsOf(idle.filter(({ kind }) => kind !== "event")),
      "the text from here on is kept as notes, which guide the agents but start nothing.",
    ),
  );
  const unused = head.join("\n").match(/^(?!name|title|description|interval|cron|schedule|every)\w+(?=:)/gm);
  if (unused && routines.length > 0)
    remarks.push(
      `Not carried over: ${unused.join(", ")}. The runner, model and timeout belong in the settings or an agent's profile.`,
    );

  // Rules are for every routine, so where there are several they are also notes.
  const kept = main.length > 0 ? rest.filter(({ kind }) => kind === "guidance" && own.length > 0) : rest;
  // One of these names would make a section of what is only notes.
  const clashing = new Set(
    blocks.flatMap((each) => (each.kind === "heading" && sectionNamed(each.text) ? each.start : [])),
  );
  const inTasks = new Set(tasks[0]?.numbers);
  const notes = [
    ...(start > 2
      ? ["The imported file's own settings:", "", ...fenced(head.slice(1, -1).join("\n"), "yaml"), ""]
      : []),
    ...numbersOf(kept)
      .filter((number) => !inTasks.has(number))
      .map((number) => `${lines[number]}${clashing.has(number) ? ", as imported" : ""}`),
  ].filter((line, index, all) => !isBlank(line) || !isBlank(all[index - 1]));
  if (isBlank(notes.at(-1))) notes.pop();
  return { ...hours, routines: routines.sort((a, b) => a.line - b.line), notes, remarks };
}
