import { HeartbeatError, refuse } from "../../system/error.js";
import { doubtInMoment, parseMoment } from "../../system/time/moment.js";
import { doubtInSchedule } from "../../system/time/schedule.js";
import { recurrenceIn } from "../../system/time/schedule-in-sentence.js";
import type { Doubt } from "../../system/time/time-of-day.js";
import { formatLocal } from "../../system/time/zone.js";
import type { Reminder } from "../actions/add.js";

const MOST_TIME_WORDS = 14;
const MONTH = /\b(january|february|march|april|may|june|july|august|september|october|november|december)\b/i;
const DAY_NUMBER = /(?<!at |[:\d])\d\d?(st|nd|rd|th)?\b(?!:| ?[ap]m)/i;

/** In a chat "at 5" is in the afternoon, and the reply says so. */
function inAfternoon(typed: string, doubtIn: (typed: string) => Doubt | undefined): string {
  const hour = doubtIn(typed)?.hour;
  const words = hour ? typed.replace(new RegExp(`^(.* |)(${hour})(?: o.?clock)?(?=[ ,]|$)`), "$1$2pm") : typed;
  return words === typed ? typed : inAfternoon(words, doubtIn);
}

function timeIn(typed: string, zone: string, now: number): Pick<Reminder, "at" | "every"> | undefined {
  const recurrence = recurrenceIn(typed);
  // A schedule that is refused ends the search: fewer of its words would mean something else.
  if (recurrence) return { every: inAfternoon(recurrence.hasTime ? typed : `${typed} at 9am`, doubtInSchedule) };
  // Without a day, "march" and "may" are words of the text.
  if (MONTH.test(typed) && !DAY_NUMBER.test(typed)) return undefined;
  const words = inAfternoon(typed, doubtInMoment);
  try {
    // A day with no time of day would mean midnight.
    const isDayOnly = formatLocal(parseMoment(words, zone, now), zone).endsWith("00:00");
    const at = isDayOnly && !/^(in |\+)|:|\d ?([ap]m|[mh])\b|night/i.test(words) ? `${words} 09:00` : words;
    parseMoment(at, zone, now);
    return { at };
  } catch (error) {
    if (error instanceof HeartbeatError) return undefined;
    throw error;
  }
}

/** Takes as many words for the time as can be read as one, from the start, the end or both. */
export function readReminder(typed: string, zone: string, now: number): Reminder {
  const words = typed
    .trim()
    .replace(/^me\s+/i, "")
    .split(/\s+/);
  for (let taken = Math.min(words.length, MOST_TIME_WORDS); taken > 0; taken--) {
    for (let before = 0; before <= taken; before++) {
      const end = words.length - (taken - before);
      const [head, tail] = [words.slice(0, before), words.slice(end)];
      // In "buy 2 tomorrow", the number belongs to the text.
      if (/^\d+$/.test(tail[0] ?? "") && !/^([ap]m|[a-z]{3,9})$/i.test(tail[1] ?? "")) continue;
      const time = timeIn([...head, ...tail].join(" "), zone, now);
      if (!time) continue;
      const title = words.slice(before, end).join(" ").replace(/^to /i, "");
      if (!title) refuse("usage", "Of what shall I remind you?", "Say it like: /remind call mum tomorrow 9am");
      if (/ (of|the|every|other|and)$/i.test(title))
        refuse(
          "usage",
          "I understood only a part of that time.",
          "Say it like: tomorrow 9am, every monday at 9am, or monthly.",
        );
      if (time.at && parseMoment(time.at, zone, now) < now)
        refuse("usage", `"${time.at}" has passed.`, "Name a later time.");
      return { title, ...time };
    }
  }
  return refuse("usage", "When?", "Say it like: /remind call mum tomorrow 9am, or /remind every monday at 9am bins");
}
