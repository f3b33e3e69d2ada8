import { eventsShown, newsOf } from "./week.ts";

/** Stands for a script's output in a request that is measured once, and counted wherever it would be made. */
export const PLACEHOLDER = "WHAT-THE-SCRIPTS-PRINTED";

export function filled(body, text) {
  return JSON.parse(JSON.stringify(body), (_, value) =>
    typeof value === "string" ? value.replace(PLACEHOLDER, () => text) : value,
  );
}

/**
 * A week of a contender that shows its model each of `looks`. It works on each fault once and sends reminders for
 * nothing. `fewestMessages` is for a model that never tells the same thing twice.
 */
export function playBaseline(week, looks, { look, work, briefing }) {
  const [requests, messages, told] = [[], [], new Set()];
  const add = (minute, made) => requests.push(...made.map((request) => ({ ...request, minute })));
  let repeats = 0;
  for (const { minute, text } of looks) {
    const events = eventsShown(week, text, minute);
    const fresh = events.filter((event) => !told.has(event));
    add(minute, look(text, newsOf(events) || "NO_REPLY"));
    for (const event of fresh) {
      told.add(event);
      if (event.needsWork) add(minute, work(text));
    }
    if (events.length > 0) messages.push({ minute, text: newsOf(events) });
    if (events.length > 0 && fresh.length === 0) repeats++;
  }
  for (const minute of week.briefings) {
    add(minute, briefing);
    messages.push({ minute, text: "The briefing." });
  }
  messages.push(...week.reminders.map(({ at, text }) => ({ minute: at, text })));
  return { requests, messages, fewestMessages: messages.length - repeats };
}
