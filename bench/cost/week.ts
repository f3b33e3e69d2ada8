// A week is what happens, and what of that its owner should learn. Times are minutes from Monday 00:00.
//
// scripts     the library's scripts that watch it, each with its settings
// happenings  { at, script, act(world) }: a change to what that script watches
// events      { at, until, mark, needsWork }: text that matches `mark` between those times shows the event
// briefings   the times of the morning briefing
// reminders   { at, text }

export const [HOUR, DAY, WEEK] = [60, 24 * 60, 7 * 24 * 60];
export const PULSE = 5;
export const PULSES = Array.from({ length: WEEK / PULSE }, (_, n) => n * PULSE);

export const dateAt = (minute) => new Date(Date.parse("2027-01-04T00:00Z") + minute * 60_000);

export function dice(random) {
  const between = (from, to) => from + Math.floor(random() * (to - from));
  return { between, oneOf: (values) => values[between(0, values.length)] };
}

/** Joins the parts of a week, and gives each event a tag by which a message about it can be known. */
export function weekOf(rest, ...parts) {
  const all = (name) => parts.flatMap((part) => part[name] ?? []).sort((a, b) => a.at - b.at);
  const events = all("events").map((event, n) => ({ until: WEEK, ...event, tag: `(event ${n + 1})` }));
  return { briefings: [], reminders: [], ...rest, happenings: all("happenings"), events };
}

/** One event, in which the site is down for each of these spans. */
export function outage(name, spans) {
  const answer = (at, status) => ({ at, script: "http-health", act: (world) => Object.assign(world, { status }) });
  return {
    happenings: spans.flatMap(([from, to]) => [answer(from, 502), answer(to, 200)]),
    events: [{ name, at: spans[0][0], until: spans.at(-1)[1], mark: /answers with HTTP 502/ }],
  };
}

/** Every contender's model is this one: it sees each event that it is shown, and takes nothing else for one. */
export function eventsShown({ events }, text, minute) {
  return events.filter(({ at, until, mark }) => at <= minute && minute <= until && mark.test(text));
}

export const newsOf = (events) => events.map(({ name, tag }) => `You should know of this: ${name} ${tag}.`).join("\n");
