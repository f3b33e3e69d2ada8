import type { ItemView } from "../queue/views/views.js";
import { count, dollars, oneLine } from "../system/text/text.js";
import { SLOT_FATES } from "../workspace/journal/events.js";
import type { Digest } from "./digest.js";
import { gateLine } from "./gates/figures.js";

const MOST_LISTED = 10;

function section(heading: string, entries: string[]): string[] {
  if (entries.length === 0) return [];
  const more = entries.length > MOST_LISTED ? [`and ${entries.length - MOST_LISTED} more`] : [];
  return [[heading, ...[...entries.slice(0, MOST_LISTED), ...more].map((entry) => `• ${entry}`)].join("\n")];
}

function named(id: string | null, title: string): string {
  return `${oneLine(title, 80)}${id ? ` (${id})` : ""}`;
}

function withReason({ id, title, note, result, move }: ItemView): string {
  const reason = note ?? result;
  return `${named(id, title)}${reason ? `: ${oneLine(reason, 300)}` : ""}${move ? `\n  → ${move}` : ""}`;
}

/** Markdown's headings, bullets and bold would be noise in one line of plain text. */
function withoutMarks(text: string): string {
  return text
    .replace(/(?<![\w*/])\*\*(\w[^*\n]*)\*\*(?![\w/])/g, "$1")
    .replace(/^#{1,6} /gm, "")
    .replace(/(:?)\n+ *[-*] +/g, (_, colon) => (colon ? ": " : " · "));
}

/** A routine's runs are one line, with the latest result. The fewer results there are, the more of each is shown. */
function resultLines({ done }: Digest): string[] {
  const latest = new Map(done.map((each) => [each.routine ? `routine ${each.routine}` : each.id, each]));
  const room = latest.size <= 4 ? 600 : 300;
  return Array.from(latest.values(), ({ id, title, summary, routine }) => {
    const runs = routine ? done.filter((each) => each.routine === routine).length : 1;
    return `${named(id, title)}${runs > 1 ? `, the last of ${runs} runs` : ""}: ${oneLine(withoutMarks(summary), room)}`;
  });
}

/** It stands alone on a lock screen, so it never looks calm when something is wrong. */
function firstLine(digest: Digest): string {
  const figures: [number, string][] = [
    [digest.needsYou.length, digest.needsYou.length === 1 ? "needs you" : "need you"],
    [digest.done.length, "done"],
    [digest.stuck.length, "stuck"],
    [digest.queued, "queued"],
    [digest.broken.length, "broken"],
    [digest.problems.length, digest.problems.length === 1 ? "problem" : "problems"],
    [digest.messages.length, digest.messages.length === 1 ? "message" : "messages"],
    [digest.missedPulses, digest.missedPulses === 1 ? "pulse missed" : "pulses missed"],
  ];
  const said = figures.flatMap(([amount, word]) => (amount > 0 ? `${amount} ${word}` : []));
  return `${said.join(", ") || (digest.pulses > 0 ? "All quiet" : "No pulse has run")} · ${dollars(digest.cost)}`;
}

function figuresLine({ pulses, missedPulses, findings, ignored, muted, fates, calls, cost, budget }: Digest): string {
  const dropped = [ignored > 0 && `${ignored} ignored`, muted > 0 && `${muted} muted`].filter(Boolean).join(", ");
  const month = budget?.month ? `, ${dollars(budget.monthSpent)} of ${dollars(budget.month)} this month` : "";
  return [
    `${count(pulses, "pulse")}${missedPulses > 0 ? ` (${missedPulses} missed)` : ""}`,
    `${count(findings, "finding")}${dropped ? ` (${dropped})` : ""}`,
    ...(fates.folded > 0 ? [`${count(fates.folded, "repeat")} folded`] : []),
    ...(fates.waiting > 0 ? [`${fates.waiting} waiting for triage`] : []),
    count(calls, "model call"),
    `${dollars(cost)} spent${budget ? `, budget ${dollars(budget.day)} a day` : ""}${month}`,
  ].join(" · ");
}

/** Plain text, which each channel escapes in its own way. */
export function digestText(digest: Digest, reflection?: string): string {
  const percent = (share: number): string => `${Math.round(100 * share)}%`;
  const sections = [
    ...section("Needs you", digest.needsYou.map(withReason)),

    ...section("Failed or stuck", [...digest.stuck, ...digest.retrying].map(withReason)),
    ...section(
      "Skipped",
      digest.slots.flatMap(({ title, fate, count: slots }) =>
        fate === "quiet" ? [] : `${oneLine(title, 80)}: ${count(slots, "run")}, since ${SLOT_FATES[fate]}`,
      ),
    ),
    ...section(
      "Broken predicates",
      digest.broken.map(({ name, cause }) => `${name}: ${oneLine(cause, 240)}`),
    ),
    ...section(
      "Problems",
      digest.problems.map((problem) => oneLine(problem, 400)),
    ),
    ...section("Done", resultLines(digest)),
    ...section(
      "Messages",
      digest.messages.map((message) => oneLine(message)),
    ),
    ...section(
      "Ignored more than before",
      digest.ignoreJumps.map(
        ({ predicate, ignored, judged, before }) =>
          `${predicate}: ${ignored} of ${judged}, up from ${percent(before)}\n  → heartbeat why ${predicate}`,
      ),
    ),
    ...section("Gates", digest.gates.map(gateLine)),
    ...section(
      "Routines that keep finding nothing",
      digest.idleRoutines.flatMap(({ id, title, runs, cost, hasGate, noGate }) =>
        hasGate
          ? []
          : `${oneLine(title, 80)}: ${runs} runs, ${dollars(cost)}${noGate ? `. No gate was drafted: ${oneLine(noGate, 300)}` : ""}\n  → heartbeat predicate new --routine ${id}${noGate ? ' "…"' : ""}`,
      ),
    ),
    ...(reflection ? [`Reflection\n${reflection}`] : []),
  ];
  const coming = section(
    "Coming today",
    digest.coming.map(({ time, title, runs }) => `${time} ${oneLine(title, 80)}${runs > 1 ? `, ${runs} times` : ""}`),
  );
  const past = [firstLine(digest), ...sections, figuresLine(digest)].join(sections.length > 0 ? "\n\n" : "\n");
  return [past, ...coming].join("\n\n");
}

/** A button for each of the first few things that one press settles. An approval is given where the plan is shown. */
export function digestButtons({ stuck, needsYou }: Digest): Record<string, string> {
  const retries = stuck.flatMap(({ id, move }) => (move?.includes(" retry ") ? [[`Retry ${id}`, `/retry ${id}`]] : []));
  const shown = needsYou.flatMap(({ id }) => (id ? [[`Show ${id}`, `/show ${id}`]] : []));
  return Object.fromEntries([...shown, ...retries].slice(0, 6));
}
