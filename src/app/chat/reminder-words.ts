import { HeartbeatError, refuse } from "../../system/error.js";
import { parseMoment } from "../../system/time/moment.js";
import { parseSchedule } from "../../system/time/schedule.js";
import { formatLocal } from "../../system/time/zone.js";
import type { Reminder } from "../actions/add.js";

const MOST_TIME_WORDS = 8;
const RECURS = /^(every|each|daily|hourly|weekly|monthly|weekdays|weekends|(on )?\w+days)\b/i;
const MONTH = /\b(january|february|march|april|may|june|july|august|september|october|november|december)\b/i;
const DAY_NUMBER = /(?<!at |[:\d])\d\d?(st|nd|rd|th)?\b(?!:| ?[ap]m)/i;

function timeIn(typed: string, zone: string, now: number): Pick<Reminder, "at" | "every"> | undefined {
  // Without a day, "march" and "may" are words of the text.
  if (MONTH.test(typed) && !DAY_NUMBER.test(typed)) return undefined;
  // "At 5" is in the afternoon.
  const words = typed.replace(/\bat ([1-6])$/i, "at $1pm");
  try {
    if (RECURS.test(words)) {
      const every = words.replace(/^on /i, "");
      parseSchedule(every);
      return { every };
    }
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
