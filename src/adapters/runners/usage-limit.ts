import { IANAZone } from "luxon";
import { DAY, MINUTE } from "../../system/time/duration.js";
import { parseMoment } from "../../system/time/moment.js";

export function isUsageLimit(errorText: string): boolean {
  return /usage limit|hit your [\w ]*limit|limit will reset|try again (at|in) (\w{3} )?\d/i.test(errorText);
}

/** The reset that an error's text states. A time without a zone is in `zone`, which is the CLI's own. */
export function statedReset(errorText: string, now: number, zone: string): number | undefined {
  const epoch = /\|(\d{10})\b/.exec(errorText)?.[1];
  const [, when, named] =
    /(?:resets?|try again)(?: at)? ([^(\n]+?)\.?(?: ?\(([\w/+-]+)\)|\. |$)/im.exec(errorText) ?? [];
  try {
    // A reset that passed a moment ago must not be read as the same time tomorrow.
    const from = when?.startsWith("in ") ? now : now - 10 * MINUTE;
    const reset = epoch
      ? Number(epoch) * 1000
      : parseMoment(when ?? "", named && IANAZone.isValidZone(named) ? named : zone, from);
    return reset > now && reset < now + 35 * DAY ? reset : undefined;
  } catch {
    return undefined;
  }
}
