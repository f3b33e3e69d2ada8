import { join } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import { withoutKey } from "../../workspace/source.js";
import type { Finding, Verdict } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";

export const MUTES_FILE = "predicates/MUTES.md";

export const MUTES_HEAD = `---
version: 1
---
# Mutes

A finding that fits a line below is ignored with no model call, up to the date on that line (UTC).
In a pattern, # is any number and * is any text. Delete a line to end it.
`;

export interface Mute {
  predicate: string;
  pattern: string;
  /** YYYY-MM-DD */
  until: string;
}

const RULE = /^\s*[-*] (\S[^:]*): `([^`]+)` until (\d{4}-\d\d-\d\d)\s*$/;

export function formatMute({ predicate, pattern, until }: Mute): string {
  return `- ${predicate}: \`${pattern}\` until ${until}`;
}

export function parseMute(line: string): Mute | undefined {
  const [, predicate, pattern = "", until = ""] = RULE.exec(line) ?? [];
  return predicate === undefined ? undefined : { predicate, pattern, until };
}

/** A text with what usually varies taken out: its numbers, its spacing, and the marks that a pattern uses. */
function normalise(text: string): string {
  return text
    .replace(/\b(?=[a-f]*\d)[\da-f]{7,}\b|\d+(?:[.,]\d+)*/gi, "#")
    .replace(/[\s\p{Cc}`]+/gu, " ")
    .trim();
}

/** The form of a finding. A key is left out, since it differs by design. */
export function formOf({ source, evidence }: Pick<Finding, "source" | "evidence">): string {
  return normalise(withoutKey({ source, evidence }));
}

export function fits(form: string, pattern: string): boolean {
  const [first = "", ...rest] = normalise(pattern).split("*");
  const last = rest.pop();
  if (last === undefined || !form.startsWith(first)) return form === first;
  let position = first.length;
  for (const part of rest) {
    position = form.indexOf(part, position);
    if (position < 0) return false;
    position += part.length;
  }
  return form.length - last.length >= position && form.endsWith(last);
}

export function muteKey({ predicate, pattern }: Pick<Mute, "predicate" | "pattern">): string {
  return hashOf(predicate, pattern).slice(0, 8);
}

export function muteLines(workspace: Workspace): string[] {
  return readBytes(join(workspace.dir, MUTES_FILE))?.toString().split(/\r?\n/) ?? [];
}

export function activeMutes(workspace: Workspace): Mute[] {
  const today = new Date(workspace.now()).toISOString().slice(0, 10);
  return muteLines(workspace)
    .flatMap((line) => parseMute(line) ?? [])
    .filter(({ until }) => until >= today);
}

/** A mute stands in for triage only. It never hides what the owner routed past triage. */
export function mutedVerdict(
  mutes: Mute[],
  finding: Pick<Finding, "source" | "predicate" | "evidence" | "policy">,
): Verdict | undefined {
  const mute =
    finding.policy.route === "triage" &&
    mutes.find(({ predicate, pattern }) => predicate === finding.predicate && fits(formOf(finding), pattern));
  return mute ? { verdict: "ignore", reason: `It fits "${mute.pattern}"`, by: "mute" } : undefined;
}
