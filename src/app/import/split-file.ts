import { parse as parseYaml } from "yaml";
import type { Block } from "../../queue/format/blocks.js";
import { CHECKBOX, readBullet } from "../../system/text/lines.js";
import { EACH_BEAT, findSchedule, type Stated, unlessRefused } from "./find-schedule.js";

/** Lines of the file that belong together. Numbers count from 0. */
export interface Part {
  kind: "task" | "guidance" | "event" | "closed" | "introduction";
  title: string;
  numbers: number[];
  hasWords: boolean;
  /** The headings above it, which may hold a condition. */
  above: string[];
  stated?: Stated | undefined;
  prompt?: string;
}

const LABEL =
  /^[^\p{L}]*(schedule|cron|interval|frequency|cadence|every|频率|time|when|trigger|(?:执行|触发)?时间)[*_ ]*[:：](?:\*\*|__)?\s*(.+)/iu;
const GUIDANCE =
  /^[^\p{L}]*((general|important|execution|response|output|quiet|active) )?(rules?|notes?|guidelines?|frequency|tone|style|principles|format|hours(?=\b).*|about me|规则|原则|注意事项)[^\p{L}]*$/iu;
const CLOSED =
  /^[^\p{L}]*(completed|done|archived?|disabled|paused|related|已完成)( tasks| items)?[^\p{L}]*$|\((disabled|paused)|^~~/iu;
const EVENT = /^[^\p{L}]*(after|on|upon|when(ever)?) (?!to |.*(heartbeat|trigger))|event triggers/iu;
const DEPENDENT = /^\s*\d|^\W*(if|only|when|unless|never|don't|do not|skip|quiet|active)\b/i;
const PLACEHOLDER =
  /^[^\p{L}]*(none|nothing|empty|n\/a|tbd|no (\w+ ){0,2}(tasks|checks|items)|暂无\p{L}*)( (yet|here|now|currently|configured))*[^\p{L}]*$/iu;

export function range(start: number, end: number): number[] {
  return Array.from({ length: end - start }, (_, index) => start + index);
}

function textOf(line = ""): string {
  return (/^\s*([-*+]|\d+[.)])\s/.test(line) ? readBullet(line).text : line).replace(CHECKBOX, "").trim();
}

function hasWords(lines: string[], { kind, start, end }: Block): boolean {
  if (kind === "heading" || kind === "comment" || CHECKBOX.exec(readBullet(lines[start] ?? "").text)?.[1]) return false;
  const text = lines
    .slice(start, end)
    .filter((line) => !/^(#|```)/.test(line))
    .join(" ")
    .replace(/<!--.*?-->/g, "");
  return /\p{L}/u.test(text) && !PLACEHOLDER.test(text);
}

/** A "Schedule:" line among these. Two of one name belong to several jobs, which are not told apart. */
function findLabel(lines: string[], numbers: number[]): Stated | undefined {
  const labels = numbers.flatMap((line) => {
    const [, name = "", value = ""] = LABEL.exec(textOf(lines[line])) ?? [];
    // "Time:" and "When:" also introduce timestamps and conditions.
    const stated = name && findSchedule(value, /time|when|trigger|时间/i.test(name) ? "heading" : "label", line);
    return stated ? { ...stated, name } : [];
  });
  if (new Set(labels.map(({ name }) => name)).size < labels.length) return undefined;
  return labels.find(({ name }) => /cron/i.test(name)) ?? labels.reduce<Stated | undefined>(refined, undefined);
}

/** A bare time of day, such as "3am" below "Weekly", keeps the days of the wider statement. */
function refined(wider: Stated | undefined, own: Stated | undefined): Stated | undefined {
  if (!wider || !own || !/^(at )?[\d:]+ ?([ap]m)?( utc)?$/.test(own.every ?? "")) return own ?? wider;
  // A time in the wider statement is the one that this replaces.
  const days = wider.every?.replace(/( at)? \d\d?(:\d\d| ?[ap]m).*/, "") ?? wider.said;
  return { ...own, every: findSchedule(`${days} (${own.every})`, "label", own.line)?.every };
}

/** OpenClaw's `tasks:` block, which is YAML in the middle of Markdown. */
export function readTasks(lines: string[]): Part[] {
  const start = lines.findIndex((line) => /^tasks:\s*$/.test(line));
  if (start < 0) return [];
  const after = lines.findIndex((line, index) => index > start && /^(?!- name:)\S/.test(line));
  const numbers = range(start, after < 0 ? lines.length : after);
  const yaml = numbers.map((number) => lines[number]).join("\n");
  const tasks = unlessRefused(() => parseYaml(yaml, { schema: "failsafe" }).tasks);
  if (!Array.isArray(tasks) || !tasks.every((task) => task?.name && task.interval)) return [];
  const places = numbers.filter((number) => /^\s*(- )?interval:/.test(lines[number] ?? ""));
  return tasks.map(({ name, interval, prompt = "", ...rest }, index) => {
    return {
      kind: "task",
      title: String(name),
      // A line with a comment stays in the notes, since YAML drops it.
      numbers: numbers.filter((number) => !/(^|\s)#/.test(lines[number] ?? "")),
      hasWords: true,
      above: [],
      stated: findSchedule(String(interval).replace(EACH_BEAT, "30m"), "label", places[index] ?? start),
      prompt: [
        String(prompt).trim(),
        ...Object.entries(rest).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
      ].join("\n"),
    };
  });
}

/** The schedule in a section's label, heading or opening sentence. */
function scheduleOf(lines: string[], heading: Block | undefined, blocks: Block[]): Stated | undefined {
  const prose = blocks.flatMap(({ kind, start, end }) =>
    kind === "entry" ? start : /paragraph|heading/.test(kind) ? range(start, end) : [],
  );
  const first = blocks[0]?.start ?? -1;
  const opening = /^[*_]*(runs?|every|once)\b/i.test(lines[first] ?? "")
    ? findSchedule(lines[first] ?? "", "line", first)
    : undefined;
  const stated = [
    opening,
    heading && findSchedule(heading.text, "heading", heading.start),
    findLabel(lines, prose),
  ].reduce(refined);
  const title = heading?.text ?? "";
  return /(quiet|active) hours/i.test(title) || (EVENT.test(title) && !stated?.every) ? undefined : stated;
}

/** A numbered step, a condition, or an entry below a sentence depends on what is around it, and stays there. */
function scheduledEntries(lines: string[], blocks: Block[], above: string[]): Part[] {
  const sentence = blocks.findIndex(({ kind }) => kind === "paragraph");
  return blocks.slice(0, sentence < 0 ? undefined : sentence).flatMap((block) => {
    const title = textOf(lines[block.start]);
    if (
      block.kind !== "entry" ||
      !hasWords(lines, block) ||
      DEPENDENT.test(lines[block.start] ?? "") ||
      LABEL.test(title)
    )
      return [];
    const numbers = range(block.start, block.end);
    const stated = findLabel(lines, numbers.slice(1)) ?? findSchedule(title, "line", block.start);
    return stated ? { kind: "task", title, numbers, hasWords: true, above, stated } : [];
  });
}

/** Cuts the file at its headings. Only what states a schedule is joined to what is below it, or taken from a list. */
export function splitFile(lines: string[], blocks: Block[], start: number): Part[] {
  const parts: Part[] = [];
  const open: { heading: Block; part: Part }[] = [];
  const headings = blocks.filter(({ kind, start, end }) => kind === "heading" && end === start + 1);
  const outline = (): string[] =>
    open.flatMap(({ heading }) => (heading.depth > 1 ? (lines[heading.start] ?? "") : []));
  for (const [index, heading] of [undefined, ...headings].entries()) {
    const [from, to] = [heading?.start ?? start, headings[index]?.start ?? lines.length];
    const own = blocks.filter((block) => block !== heading && block.start >= from && block.start < to);
    while (heading && (open.at(-1)?.heading.depth ?? 0) >= heading.depth) open.pop();
    const parent = open.at(-1)?.part;
    const title = heading?.text ?? "";
    const isClosed = CLOSED.test(title) || parent?.kind === "closed";
    const statement = isClosed ? undefined : scheduleOf(lines, heading, own);
    const stated = statement && refined(parent?.stated, statement);
    const named =
      EACH_BEAT.test(title) || stated
        ? "task"
        : EVENT.test(title)
          ? "event"
          : GUIDANCE.test(title)
            ? "guidance"
            : undefined;
    const kind = isClosed ? "closed" : (named ?? parent?.kind ?? "task");
    const joins = parent?.stated && !isClosed && named !== "task";
    const part: Part = joins ? parent : { kind, title, numbers: [], hasWords: false, above: outline(), stated };
    if (heading) open.push({ heading, part });
    const entries = kind === "task" && !part.stated ? scheduledEntries(lines, own, outline()) : [];
    const taken = new Set(entries.flatMap(({ numbers }) => numbers));
    part.hasWords ||= own.some((block) => !taken.has(block.start) && hasWords(lines, block));
    part.numbers = part.numbers.concat(range(from, to).filter((number) => !taken.has(number)));
    parts.push(...(joins ? [] : [part]), ...entries);
  }
  // An introduction above an empty list of tasks is a template's.
  const [only, ...more] = parts.filter(({ hasWords }) => hasWords);
  const isTemplate =
    more.length === 0 &&
    parts.slice(2).some((part) => part !== only && /^\W*(active )?(tasks|checks)\W*$/i.test(part.title));
  if (
    isTemplate &&
    only &&
    parts.indexOf(only) < 2 &&
    !blocks.some((block) => block.kind === "entry" && hasWords(lines, block))
  )
    Object.assign(only, { kind: "introduction", stated: undefined });
  return parts;
}
