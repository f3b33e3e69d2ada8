import { IANAZone } from "luxon";
import { parseHours, type TimeOfDay } from "../../system/time/time-of-day.js";
import { unlessRefused } from "./find-schedule.js";

const TIME = String.raw`\d\d?(?::\d\d)? ?(?:[ap]m)?|noon|midnight`;
const WINDOW = new RegExp(`(?:${TIME}) ?(?:[-–—]|to) ?(?:${TIME})`, "i");

interface FileHours {
  activeHours?: string;
  timezone?: string | undefined;
  remarks: string[];
}

function formatTime({ hour, minute }: TimeOfDay): string {
  return [hour, minute].map((part) => String(part).padStart(2, "0")).join(":");
}

/** The active hours that a line on quiet or active hours, with the two below it, gives. */
export function findHours(lines: string[]): FileHours {
  const at = lines.findIndex((line) => /^[^\p{L}]*(\p{L}+ )?(quiet|active)[ _]?(hours|time)/iu.test(line));
  if (at < 0) return { remarks: [] };
  const text = lines.slice(at, at + (WINDOW.test(lines[at] ?? "") ? 1 : 3)).join(" ");
  const hours = unlessRefused(() => parseHours(WINDOW.exec(text)?.[0] ?? ""));
  const timezone = text.match(/\b[A-Z]\w+\/[\w/]+|\bUTC(?! ?[+-])/g)?.find((name) => IANAZone.isValidZone(name));
  const hasOtherZone = !timezone && /\b(UTC|GMT|[A-Z]{1,3}T)\b/.test(text.replace(/QUIET|NOT|BUT/g, ""));
  if (!hours || hasOtherZone)
    return {
      remarks: [`Line ${at + 1}: these hours are kept as text only. To enforce them, set activeHours and timezone.`],
    };
  const ends = /quiet/i.test(lines[at] ?? "") ? [hours.to, hours.from] : [hours.from, hours.to];
  const remark = `Line ${at + 1}: outside the active hours no routine runs, so an exception to them is kept as text only. Use a predicate with priority p0 for what must wake you.`;
  const hasException = /\b(but|unless|except|only|urgent)\b/i.test(text);
  return { activeHours: ends.map(formatTime).join("-"), timezone, remarks: hasException ? [remark] : [] };
}
