import { inPlace, refuse } from "../../system/error.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { parseFlag, parseName, parseOneOf, refuseValue } from "../../system/text/values.js";
import { parseDuration, SECOND } from "../../system/time/duration.js";
import type { Policy } from "../../workspace/state/shapes.js";
import { AUTONOMIES, PRIORITIES, ROUTES } from "../../workspace/terms.js";

export interface Header extends Policy {
  every?: string;
  timeout: number;
  findings: "whole" | "lines" | "kinds";
  quiet: number[];
  work: number[];
  verify: boolean;
  /** Its findings are states, which end, and not events. */
  lasting?: boolean;
  /** The script remembers where it was, and so probably reports what has happened since. */
  keepsState: boolean;
}

const HEADER_LINES = 40;

// On a line of its own, or at the end of a line of code, which lets a wrapper stay two lines long.
const HEADER = /^(?:\s*(?:#|\/\/)|\s*[^#\s][^#]*\s#)\s*heartbeat:\s*([\w.-]+=.*)$/;
const PAIR = /([^\s=]+)(?:=(?:"((?:\\.|[^"\\])*)"|'([^']*)'|(\S*)))?/g;

function exitCodes(value: string): number[] {
  return /^\d+(,\d+)*$/.test(value) ? value.split(",").map(Number) : refuseValue(value, "a list such as 1,2");
}

const READERS: { [Key in keyof Omit<Header, "actions" | "keepsState">]-?: (value: string) => Header[Key] } = {
  every: String,
  timeout: parseDuration,
  findings: parseOneOf(["whole", "lines", "kinds"]),
  quiet: exitCodes,
  work: exitCodes,
  route: parseOneOf(ROUTES),
  agent: parseName,
  priority: parseOneOf(PRIORITIES),
  repo: String,
  autonomy: parseOneOf(AUTONOMIES),
  run: String,
  verify: parseFlag,
  host: String,
  notify: String,
  lasting: parseFlag,
  tracker: parseOneOf(["github"]),
};

function readPairs(text: string, into: Partial<Header>): void {
  for (const [, key = "", doubleQuoted, singleQuoted, bare] of text.matchAll(PAIR)) {
    const value = doubleQuoted?.replace(/\\(["\\])/g, "$1") ?? singleQuoted ?? bare;
    if (!value)
      refuse("settings", `"${key}" has no value.`, 'Write key=value, and put a value with spaces in "quotes".');
    if (/^["']/.test(bare ?? "")) refuse("settings", `the quote after ${key}= is never closed.`);
    const action = /^action\.([\w-]+)$/.exec(key)?.[1];
    if (action === "duplicate" || action === "notify")
      refuse("settings", `the action "${action}" is built in.`, "Rename yours.");
    if (action) into.actions = { ...into.actions, [action]: value };
    else if (!Object.hasOwn(READERS, key))
      refuse("settings", `"${key}" is not a header key.`, didYouMean(key, Object.keys(READERS)));
    else Object.assign(into, { [key]: inPlace(key, "settings", () => READERS[key as keyof typeof READERS](value)) });
  }
}

export function parseHeader(script: string, name: string): Header {
  const given: Partial<Header> = {};
  for (const [index, line] of script.split(/\r?\n/, HEADER_LINES).entries()) {
    const pairs = line.includes("heartbeat:") && HEADER.exec(line)?.[1];
    if (pairs) inPlace(`predicates/${name}:${index + 1}:`, "settings", () => readPairs(pairs, given));
  }
  const { quiet = given.work?.includes(0) ? [] : [0], work = given.quiet?.includes(1) ? [] : [1] } = given;
  if (quiet.some((code) => work.includes(code))) {
    refuse("settings", `predicates/${name}: an exit code is listed as both quiet and work.`, "Take it out of one.");
  }
  const keepsState = /HEARTBEAT_(STATE|LAST_PULSE)/.test(script);
  // A Nagios plugin, for which 2 is work, needs time to report its own timeout of 10 seconds.
  const timeout = (work.includes(2) ? 30 : 10) * SECOND;
  return { timeout, findings: "whole", verify: false, route: "triage", keepsState, ...given, quiet, work };
}

export function policyOf({
  route,
  agent,
  priority,
  repo,
  autonomy,
  run,
  actions,
  tracker,
  host,
  notify,
}: Header): Policy {
  return { route, agent, priority, repo, autonomy, run, actions, tracker, host, notify };
}
