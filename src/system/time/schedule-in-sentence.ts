import { HeartbeatError } from "../error.js";
import { HOUR } from "./duration.js";
import { type Phrase, readPhrases } from "./schedule-clauses.js";

const RECURS =
  /\b(every|each|everyday|\w+ly|[a-z]+days|weekends|weeknights|twice|alternate|(once|times) (an?|per)|of the (month|quarter|year))\b/i;

/** Whether a word of the grammar could as well be one of the sentence, as in "call May" or "10 minutes of yoga". */
function couldBeText({ words, clause }: Phrase, before: Phrase | undefined, after: Phrase | undefined): boolean {
  if (Object.keys(clause).length === 0 || clause.joint) {
    if (!after || /^(run|repeat)/.test(words)) return true;
    if (before || /^(every|each)$/.test(words)) return false;
    return (
      !/^(on|at|the)$/.test(words) ||
      /^(every|each)$/.test(after.words) ||
      (words === "the" && !/^(\d|last)/.test(after.words))
    );
  }
  const isIntroduced =
    /^(every|each|in|of|per|during)$/.test(before?.words ?? "") || before?.clause.count !== undefined;
  if (clause.step) return !isIntroduced && !/^(every|each|other|alternate)|ly$/.test(words);
  if (clause.months && !clause.dates) return !isIntroduced && !words.startsWith("from");
  return /^(hour|day|week|month|quarter|year)$/.test(words) && !isIntroduced && before?.words !== "the";
}

/** For words cut out of a sentence: undefined unless they all speak of something that recurs. */
export function recurrenceIn(words: string): { hasTime: boolean } | undefined {
  if (!RECURS.test(words)) return undefined;
  try {
    const phrases = readPhrases(words);
    if (phrases.some((phrase, at) => couldBeText(phrase, phrases[at - 1], phrases[at + 1]))) return undefined;
    const namesDays = phrases.some(({ clause }) => clause.weekdays || clause.monthStep);
    const hasTime = phrases.some(
      ({ clause }) =>
        clause.times ||
        clause.step ||
        (clause.count && !namesDays) ||
        clause.pastHour ||
        clause.partOfDay ||
        clause.startingAt ||
        clause.period === HOUR,
    );
    return { hasTime };
  } catch (error) {
    if (error instanceof HeartbeatError) return undefined;
    throw error;
  }
}
