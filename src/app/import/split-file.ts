import { parse as parseYaml } from "yaml";
import type { Block } from "../../queue/format/blocks.js";
import { CHECKBOX, readBullet } from "../../system/text/lines.js";
import { EACH_BEAT, findSchedule, type Stated, unlessRefused } from "./find-schedule.js";

/** Lines of the file that belong together. Numbers count from 0. */
export interface Part {
  kind: "task" | "guidance" | "event" | "closed";
  title: string;
  numbers: number[];
  hasWords: boolean;
  /** The headings above it, which may hold a condition. */
  above: string[];
  stated?: (Stated & { line: number }) | undefined;
  prompt?: string;
}

const LABEL =
  /^[^\p{L}]*(schedule|cron|interval|frequency|cadence|every|频率|time|when|trigger|(?:执行|触发)?时间)[*_ ]*[:：](?:\*\*|__)?\s*(.+)/iu;
const GUIDANCE =
  /^[^\p{L}]*((general|important|execution|response|output|quiet|active) )?(rules?|notes?|guidelines?|tone|style|principles|format|hours(?=\b).*|about me|规则|原则|注意事项)[^\p{L}]*$/iu;
const CLOSED =
  /^[^\p{L}]*(completed|done|archived?|disabled|paused|related|已完成)( tasks| items)?[^\p{L}]*$|\((disabled|paused)|^~~/iu;
const EVENT = /^[^\p{L}]*(after|on|upon|when(ever)?) (?!to |.*(heartbeat|trigger))|event triggers/iu;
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
function findLabel(lines: string[], numbers: number[]): Part["stated"] {
  const labels = numbers.flatMap((line) => {
    const [, name = "", value = ""] = LABEL.exec(textOf(lines[line])) ?? [];
    // "Time:" and "When:" also introduce timestamps and conditions.
    const stated = name && findSchedule(value, /time|when|trigger|时间/i.test(name) ? "heading" : "label");
    return stated ? { ...stated, line, name } : [];
  });
  if (new Set(labels.map(({ name }) => name)).size < labels.length) return undefined;
  return labels.find(({ name }) => /cron/i.test(name)) ?? labels.reduce<Part["stated"]>(refined, undefined);
}

/** A bare time of day, such as "3am" below "Weekly", keeps the days of the wider statement. */
function refined(wider: Part["stated"], own: Part["stated"]): Part["stated"] {
  if (!wider || !own || !/^(at )?[\d:]+ ?([ap]m)?( utc)?$/.test(own.every ?? "")) return own ?? wider;
  return { ...own, ...findSchedule(`${wider.said} (${own.every})`, "label") };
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
    const stated = findSchedule(String(interval), "label") ?? { said: String(interval), every: "30m", loose: true };
    return {
      kind: "task",
      title: String(name),
      // A line with a comment stays in the notes, since YAML drops it.
      numbers: numbers.filter((number) => !/(^|\s)#/.test(lines[number] ?? "")),
      hasWords: true,
      above: [],
      stated: { ...stated, line: places[index] ?? start },
      prompt: [
        String(prompt).trim(),
        ...Object.entries(rest).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
      ].join("\n"),
    };
  });
}

/** Cuts the file at its headings. Only what states a schedule is joined to what is below it, or taken from a list. */
export function splitFile(lines: string[], blocks: Block[], start: number): Part[] {
  const parts: Part[] = [];
  const open: { heading: Block; part: Part }[] = [];
  const headings = blocks.filter(({ kind, start, end }) => kind === "heading" && end === start + 1);
  for (const [index, heading] of [undefined, ...headings].entries()) {
    const [from, to] = [heading?.start ?? start, headings[index]?.start ?? lines.length];
    const own = blocks.filter((block) => block !== heading && block.start >= from && block.start < to);
    while (heading && (open.at(-1)?.heading.depth ?? 0) >= heading.depth) open.pop();
    const parent = open.at(-1)?.part;
    const title = heading?.text ?? "";
    const above = open.flatMap(({ heading }) => (heading.depth > 1 ? (lines[heading.start] ?? "") : []));
    const prose = own.flatMap((block) =>
      block.kind === "paragraph" || block.kind === "heading"
        ? range(block.start, block.end)
        : block.kind === "entry"
          ? block.start
          : [],
    );
    const at = (line: number, stated?: Stated): Part["stated"] => stated && { ...stated, line };
    const isClosed = CLOSED.test(title) || parent?.kind === "closed";
    const first =
      own[0]?.kind === "paragraph" && /^\W*(runs?|every|once)\b/i.test(lines[own[0].start] ?? "") ? own[0].start : -1;
    const statement = [
      at(first, findSchedule(lines[first] ?? "", "line")),
      at(from, findSchedule(title, "heading")),
      findLabel(lines, prose),
    ].reduce(refined);
    const stated =
      statement && !isClosed && !/(quiet|active) hours/i.test(title) && (statement.every || !EVENT.test(title))
        ? refined(parent?.stated, statement)
        : undefined;
    const isEvent = EVENT.test(title) && !EACH_BEAT.test(title);
    const kind = isClosed
      ? "closed"
      : stated
        ? "task"
        : isEvent
          ? "event"
          : GUIDANCE.test(title)
            ? "guidance"
            : (parent?.kind ?? "task");
    // A file's title may state a schedule, but a section "on every heartbeat" is not bound by it.
    const joins = parent?.stated && !stated && !isClosed && !EACH_BEAT.test(title);
    const part: Part = joins ? parent : { kind, title, numbers: [], hasWords: false, above, stated };
    if (!joins) parts.push(part);
    if (heading) open.push({ heading, part });

    const taken = new Set<number>();
    let isIntroduced = false;
    for (const block of own) {
      isIntroduced ||= block.kind === "paragraph";
      if (!hasWords(lines, block)) continue;
      const text = textOf(lines[block.start]);
      const numbers = range(block.start, block.end);
      // A numbered step, or an entry below a sentence, depends on what is around it.
      const standsAlone =
        block.kind === "entry" &&
        kind === "task" &&
        !part.stated &&
        !isIntroduced &&
        !/^\s*\d/.test(lines[block.start] ?? "") &&
        !LABEL.test(text) &&
        !/^\W*(if|only|when|unless|never|don't|do not|skip|quiet|active)\b/i.test(text);
      const ownSchedule =
        standsAlone && (findLabel(lines, numbers.slice(1)) ?? at(block.start, findSchedule(text, "line")));
      if (!ownSchedule) part.hasWords = true;
      else {
        const headed = heading && heading.depth > 1 ? [...above, lines[from] ?? ""] : above;
        parts.push({ kind, title: text, numbers, hasWords: true, above: headed, stated: ownSchedule });
        for (const number of numbers) taken.add(number);
      }
    }
    part.numbers = part.numbers.concat(range(from, to).filter((number) => !taken.has(number)));
  }
  return parts;
}
