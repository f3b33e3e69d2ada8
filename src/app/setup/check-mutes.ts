import { groupLines } from "../../adapters/predicates/kinds/template.js";
import { fitsMute, MUTES_FILE, type Mute, muteLines, parseMute } from "../../adapters/predicates/mutes.js";
import { DAY } from "../../system/time/duration.js";
import { type Recorded, recordedFindings } from "../../workspace/journal/recorded-findings.js";
import { withoutKey } from "../../workspace/source.js";
import type { Workspace } from "../../workspace/workspace.js";

const DATE_WORD = /^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun),?$/i;
const MOST_KINDS = 6;

/** Why a rule with # and * may hide what nobody has judged. */
function whyTooWide(mute: Mute, findings: Recorded[]): string | undefined {
  if (mute.isKind) return undefined;
  if (/# ?%/.test(mute.pattern)) return "# is any number, so it hides 99% as well as 81%";
  if (!mute.pattern.includes("*")) return undefined;
  const words = mute.pattern.split(/\s+/).filter((word) => /^[^#]*\p{L}{2}[^#]*$/u.test(word) && !DATE_WORD.test(word));
  if (words.length < 2) return "* is any text, and the rest says too little to tell one message from another";
  const kinds = groupLines(findings.filter((finding) => fitsMute(mute, finding)).map(withoutKey)).size;
  return kinds > MOST_KINDS ? `it fits ${kinds} kinds of finding of the last 30 days` : undefined;
}

export function muteWarnings(workspace: Workspace): string[] {
  const lines = muteLines(workspace);
  const findings = lines.length > 0 ? recordedFindings(workspace, workspace.now() - 30 * DAY) : [];
  const today = new Date(workspace.now()).toISOString().slice(0, 10);
  return lines.flatMap((line, index) => {
    const [place, mute] = [`${MUTES_FILE}:${index + 1}`, parseMute(line)];
    if (!mute)
      return line.startsWith("- ")
        ? `${place}: this rule cannot be read. Write it like: - NAME: \`PATTERN\` until 2027-03-01`
        : [];
    const why = mute.until >= today && whyTooWide(mute, findings);
    return why ? `${place}: this rule is too wide: ${why}. Delete it, and a narrower one will be proposed.` : [];
  });
}
