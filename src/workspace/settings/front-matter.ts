import matter from "gray-matter";
import { isMap, isNode, isScalar, isSeq, Lexer, LineCounter, Parser, parseDocument } from "yaml";
import type * as z from "zod";
import { refuse } from "../../system/error.js";
import { didYouMean } from "../../system/text/did-you-mean.js";
import { bodyStart, frontMatterStart, plainSpaces, splitLines, withoutEnding } from "../../system/text/lines.js";
import type { Environment } from "../workspace.js";

const MAX_LENGTH = 32_000;
const MAX_NESTING = 20;

type Path = PropertyKey[];

export interface FrontMatter {
  name: string;
  /** Every scalar is a string, so that 12:30, 007 and "no" stay as they were typed. */
  data: unknown;
  body: string;
  lineOf(path: Path): number;
}

export function readFrontMatter(text: string, name: string): FrontMatter {
  const lines = text.trimStart().startsWith("---") ? splitLines(text).map(withoutEnding) : [];
  const [start, end] = [frontMatterStart(lines), bodyStart(lines)];
  const place = `${name}:${start + 1}`;
  const found: FrontMatter = { name, data: {}, body: end ? lines.slice(end).join("\n") : text, lineOf: () => 1 };
  if (end === 0) {
    if (lines[start]?.trim() !== "---") return found;
    refuse("settings", `${place}: the front matter is never closed.`, 'End it with a line "---".');
  }
  if (end > MAX_LENGTH || lines.slice(0, end).join("\n").length > MAX_LENGTH)
    refuse("settings", `${place}: the front matter is over 32 KB.`, "Move prose below it.");
  if (!/^--- ?(yaml)?$/.test(plainSpaces(lines[start] ?? "").trim()))
    refuse(
      "settings",
      `${place}: front matter must be YAML, and is never run as code.`,
      'Begin it with a plain "---".',
    );
  // YAML forbids tabs in indentation, and editors insert them all the same.
  const inner = lines
    .slice(start + 1, end - 1)
    .map((line) => plainSpaces(line).replace(/^\t+/, (tabs) => "  ".repeat(tabs.length)));
  // Blank lines above it go inside it, so that each line keeps its number.
  const head = ["---", ...Array<string>(start).fill(""), ...inner, "---"];

  const yaml = (source: string): object => {
    const lineCounter = new LineCounter();
    // Inside { }, YAML would take the braces of a bare ${NAME} for a mapping.
    const shielded = source.replace(/\$\{(\w+)\}/g, "$$\ue000$1\ue001");
    refuseDeepNesting(shielded, name);
    const document = parseDocument(shielded, {
      schema: "failsafe",
      lineCounter,
      prettyErrors: false,
      logLevel: "silent",
    });
    const [error] = document.errors;
    if (error)
      refuse(
        "settings",
        `${name}:${lineCounter.linePos(error.pos[0]).line}: ${error.message}.`,
        "Mend the YAML there.",
      );
    found.lineOf = (path) => lineCounter.linePos(offsetOf(document.contents, path)).line;
    try {
      const json = JSON.stringify(document.toJS() || {});
      return JSON.parse(json.replaceAll("\ue000", "{").replaceAll("\ue001", "}"));
    } catch {
      return refuse(
        "settings",
        `${name}:1: the front matter has an alias (*) that cannot be resolved.`,
        "Put that value in quotes.",
      );
    }
  };
  const javascript = (): never =>
    refuse("settings", `${name}:1: front matter is never run as code.`, "Write it as YAML.");
  found.data = matter(head.join("\n"), { engines: { yaml, javascript } }).data;
  return found;
}

/** Building the document recurses, and this first stage of the parser does not. */
function refuseDeepNesting(source: string, name: string): void {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(source)) {
    Array.from(parser.next(lexeme));
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length <= MAX_NESTING + 2) continue;
    const line = source.slice(0, parser.offset).split("\n").length;
    refuse("settings", `${name}:${line}: the front matter is nested more than ${MAX_NESTING} deep.`, "Flatten it.");
  }
}

function offsetOf(node: unknown, [step, ...rest]: Path, offset = 0): number {
  if (isSeq(node) && typeof step === "number") {
    const entry = node.items[step];
    return offsetOf(entry, rest, (isNode(entry) && entry.range?.[0]) || offset);
  }
  const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
  return pair && isNode(pair.key) ? offsetOf(pair.value, rest, pair.key.range?.[0]) : offset;
}

/** Fills in `${NAME}` and drops empty values. A shell command keeps its variables for the shell. */
function resolve(value: unknown, path: Path, source: FrontMatter, env: Environment, unneeded: string[]): unknown {
  // These are Claude Code's own. Their variables are filled in when they start, and an empty argument counts.
  if (path.length === 1 && /^(hooks|mcpServers)$/.test(String(path[0])) && typeof value === "object")
    return value ?? undefined;
  if (Array.isArray(value)) return value.map((entry, index) => resolve(entry, [...path, index], source, env, unneeded));
  if (value && typeof value === "object") {
    const pairs = Object.entries(value).map(([key, entry]) => [
      key,
      resolve(entry, [...path, key], source, env, unneeded),
    ]);
    return Object.fromEntries(pairs.filter(([, entry]) => entry !== undefined));
  }
  if (typeof value !== "string" || /^(|~|null)$/.test(value)) return undefined;
  if (path.at(-1) === "run") return value;
  return value.replace(/\$\{(\w+)\}/g, (whole, variable: string) => {
    if (unneeded.includes(String(path[0]))) return env[variable] || whole;
    const problem = `${path.join(".")} needs ${variable}, which is not set.`;
    return (
      env[variable] ||
      refuse("settings", `${source.name}:${source.lineOf(path)}: ${problem}`, `Add ${variable}=… to .env.`)
    );
  });
}

const SHAPES: Record<string, string> = { string: "a single value", array: "a list", object: "keys with values" };

function sentence(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return "is missing.";
  if (issue.code === "invalid_type") return `should be ${SHAPES[issue.expected] ?? issue.expected}.`;
  if (issue.code === "invalid_value") return `"${issue.input}" is not one of ${issue.values.join(", ")}.`;
  return undefined;
}

/** What is tried in turn where a value with an unset variable must be an address, a number or a flag. */
const STAND_INS = ["https://unset.invalid", "smtp://unset.invalid", "1", "true"];

/** Puts the next stand-in at `path`, and says whether there was one. */
function standIn(data: unknown, path: Path): boolean {
  const owner = Object(path.slice(0, -1).reduce((node, step) => Object(node)[step], data));
  const key = path.at(-1) ?? "";
  const tried = STAND_INS.indexOf(owner[key]);
  const next = (tried >= 0 || /\$\{\w+\}/.test(String(owner[key]))) && STAND_INS[tried + 1];
  if (next) owner[key] = next;
  return Boolean(next);
}

/**
 * Checks front matter against a schema of `keys` objects. An unknown key is a warning; the rest are errors. Below the
 * keys that are `unneeded`, a variable may be unset.
 */
export function checkFrontMatter<T>(
  source: FrontMatter,
  schema: z.ZodType<T>,
  env: Environment,
  unneeded: string[] = [],
): { value: T; warnings: string[] } {
  const data = resolve(source.data, [], source, env, unneeded);
  const warnings: string[] = [];
  for (;;) {
    // Compiling a schema takes longer than the one check that it would speed up.
    const checked = schema.safeParse(data, { error: sentence, jitless: true });
    if (checked.success) return { value: checked.data, warnings };
    const [issue] = checked.error.issues as [z.core.$ZodIssue];
    if (issue.code !== "unrecognized_keys") {
      if (unneeded.includes(String(issue.path[0])) && standIn(data, issue.path)) continue;
      const problem = `${issue.path.join(".") || "the front matter"} ${issue.message}`;
      refuse(
        "settings",
        `${source.name}:${source.lineOf(issue.path)}: ${problem}`,
        "Nothing is spent on it until this is fixed.",
      );
    }
    const owner = issue.path.reduce((node, step) => Object(node)[step], data) as Record<string, unknown>;
    for (const key of issue.keys) {
      const path = [...issue.path, key];
      const advice = didYouMean(key, issue.message.split(" "));
      warnings.push(`${source.name}:${source.lineOf(path)}: "${path.join(".")}" is not a setting. ${advice}`);
      delete owner[key];
    }
  }
}
