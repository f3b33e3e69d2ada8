import { join } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import { withoutKey } from "../../workspace/source.js";
import type { Finding, Verdict } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";

import { withoutCount } from "./kinds/findings.js";
import { fitsKind } from "./kinds/kind-pattern.js";

export const MUTES_FILE = "predicates/MUTES.md";

export const MUTES_HEAD = `---
version: 1
---
# Mutes

A finding that fits a line below is ignored with no model call, up to the date on that line (UTC).
After "kind", {81..85} is a number in that range, * one id, path or number, and <name> one name. In a pattern without
"kind", # is any number and * is any text. Delete a line to end it.
`;

export interface Mute {
  predicate: string;
  pattern: string;
  /** The pattern is for one kind of text. Otherwise it has # and *. */
  isKind?: boolean;
  /** YYYY-MM-DD */
  until: string;
}

const RULE = /^\s*[-*] (\S[^:]*): (kind )?`([^`]+)` until (\d{4}-\d\d-\d\d)\s*$/;

export function formatMute({ predicate, pattern, isKind, until }: Mute): string {
  return `- ${predicate}: ${isKind ? "kind " : ""}\`${pattern}\` until ${until}`;
}

export function parseMute(line: string): Mute | undefined {
  const [, predicate, kind, pattern = "", until = ""] = RULE.exec(line) ?? [];
  return predicate === undefined ? undefined : { predicate, pattern, isKind: Boolean(kind), until };
}

/** A text with what usually varies taken out: its numbers, its spacing, and the marks that a pattern uses. */
function normalise(text: string): string {
  return text
    .replace(/\b(?=[a-f]*\d)[\da-f]{7,}\b|\d+(?:[.,]\d+)*/gi, "#")
    .replace(/[\s\p{Cc}`]+/gu, " ")
    .trim();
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

/** A finding's key is left out, since it differs by design. */
export function fitsMute(mute: Mute, finding: Pick<Finding, "source" | "predicate" | "evidence">): boolean {
  if (mute.predicate !== finding.predicate) return false;
  const text = withoutCount(withoutKey(finding));
  return mute.isKind ? fitsKind(text, mute.pattern) : fits(normalise(text), mute.pattern);
}

/** The same whatever the ranges, so that a rule which was turned down does not come back with other numbers. */
export function muteKey({ predicate, pattern }: Pick<Mute, "predicate" | "pattern">): string {
  return hashOf(predicate, pattern.replace(/\{[-\d.]+\}|(?<!\S)\d+(?:\.\d+)?/g, "#")).slice(0, 8);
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
  const mute = finding.policy.route === "triage" && mutes.find((each) => fitsMute(each, finding));
  return mute ? { verdict: "ignore", reason: `It fits "${mute.pattern}"`, by: "mute" } : undefined;
}
