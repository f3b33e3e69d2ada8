import { parseDocument } from "yaml";
import { HeartbeatError } from "../../system/error.js";
import { bodyStart, frontMatterStart, splitLines, withoutEnding } from "../../system/text/lines.js";
import { type FrontMatter, readFrontMatter } from "./front-matter.js";

const KEY = /^([A-Za-z_][\w-]*):(?:\s|$)/;
/** The lines of a description's examples, which look like keys. */
const DIALOGUE = /^(user|assistant|context|commentary|examples?)$/i;
/** Where a guess at what was meant could lift a restriction. */
const EXACT = /^(tools|disallowedTools|permissionMode|maxTurns|hooks|mcpServers|autonomy|sandbox|budget)$/;

interface Entry {
  key: string;
  lines: string[];
}

function entriesOf(lines: string[]): Entry[] {
  const entries: Entry[] = [{ key: "", lines: [] }];
  for (const line of lines) {
    const key = KEY.exec(line)?.[1];
    const last = entries.at(-1) as Entry;
    if (key && !(last.key === "description" && DIALOGUE.test(key))) entries.push({ key, lines: [line] });
    else last.lines.push(line);
  }
  return entries;
}

/** The entry as YAML, on as many lines as before. */
function mended({ key, lines }: Entry, index: number, all: Entry[]): string[] {
  const blank = lines.map(() => "");
  if (!EXACT.test(key) && all.findLastIndex((other) => other.key === key) > index) return blank;
  const source = lines.join("\n");
  const document = parseDocument(source.replace(/^\t+/gm, "  "), { schema: "failsafe", logLevel: "silent" });
  const isSound = document.errors.length === 0 && !/^[\w-]+:\s+\*/.test(source);
  if (!key || (isSound && (key !== "description" || typeof document.get(key) === "string"))) return lines;
  const text = source.slice(key.length + 1).trim();
  if (EXACT.test(key) && /^["'[{]|\n/.test(text)) return lines;
  return [`${key}: ${JSON.stringify(text.replace(/^[|>][+-]?\s*\n/, "").trim())}`, ...blank.slice(1)];
}

/** For subagents and skills, whose front matter is often not quite YAML: a value that is not is taken as text. */
export function readLooseFrontMatter(text: string, name: string): FrontMatter {
  try {
    const strict = readFrontMatter(text, name);
    if (!(Object(strict.data).description instanceof Object)) return strict;
  } catch (error) {
    if (!(error instanceof HeartbeatError) || /32 KB/.test(error.problem)) throw error;
  }
  const lines = splitLines(text).map(withoutEnding);
  const [start, end] = [frontMatterStart(lines) + 1, bodyStart(lines) - 1];
  if (end < start) return readFrontMatter(text, name);
  const inner = entriesOf(lines.slice(start, end)).flatMap(mended);
  return readFrontMatter([...lines.slice(0, start), ...inner, ...lines.slice(end)].join("\n"), name);
}
