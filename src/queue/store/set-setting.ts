import { Document, isCollection, isMap, isNode, isScalar, isSeq, Lexer, type Node, parseDocument } from "yaml";
import { refuse } from "../../system/error.js";
import { bodyStart, frontMatterStart, plainSpaces, splitLines } from "../../system/text/lines.js";

/** The key that a single value stands for, as in "budget: 5". */
export const SHORT_FOR: Record<string, string> = {
  budget: "day",
  digest: "at",
  sync: "remote",
  runner: "type",
  fallback: "runner",
  triage: "model",
  tick: "model",
  reflect: "model",
};

// Inside { }, YAML would take the braces of a bare ${NAME} for a mapping. Every character keeps its offset.
const shield = (text: string): string => text.replace(/\$\{(\w+)\}/g, "$$\ue000$1\ue001");
const unshield = (text: string): string => text.replaceAll("\ue000", "{").replaceAll("\ue001", "}");
const parse = (text: string): Document => parseDocument(shield(text), { schema: "failsafe", logLevel: "silent" });

/** A list or keys in YAML's brackets, or a text in quotes. All else is text as typed, such as a cron line or a "#". */
export function readValue(typed: string): unknown {
  if (!/^\s*([[{]|(["']).*\2\s*$)/s.test(typed)) return typed;
  const document = parse(typed);
  const [error] = document.errors;
  if (error) refuse("usage", `${typed} is not YAML: ${error.message.split(" at line")[0]}.`, "Mend or quote it.");
  return JSON.parse(unshield(JSON.stringify(document.toJS())));
}

/** The value as one line of YAML. */
export function writeValue(value: unknown, inBrackets = false): string {
  const plain = JSON.parse(JSON.stringify([value]), (_, part) => (typeof part === "object" ? part : String(part)));
  const options = { lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true } as const;
  const text = new Document(plain, { schema: "failsafe" }).toString({ ...options, collectionStyle: "flow" });
  const inner = text.trim().slice(1, -1).trim();
  if (inner.includes("\n")) return JSON.stringify(plain[0]);
  return !inBrackets && /^\$\{\w+\}$/.test(String(value)) ? String(value) : inner;
}

/** `data` with `value` at `path`, or with nothing there if it is undefined. `name` is the key that holds `data`. */
function withValue(data: unknown, name: string, [step, ...rest]: string[], value: unknown): unknown {
  if (step === undefined || (value === undefined && data === undefined)) return value;
  if (Array.isArray(data) || (/^\d+$/.test(step) && (name === "notify" || !data || typeof data === "string"))) {
    const list: unknown[] = [data || []].flat();
    if (!/^\d+$/.test(step) || Number(step) > list.length)
      refuse("usage", `${name} is a list of ${list.length}.`, `Name a place in it, from 0 to ${list.length}.`);
    list[Number(step)] = withValue(list[Number(step)], step, rest, value);
    return list.filter((entry) => entry !== undefined);
  }
  const short = SHORT_FOR[name];
  if (value === undefined && typeof data === "string" && step !== short) return data;
  const keys = Object(typeof data === "object" ? data : data && short ? { [short]: data } : {});
  return { ...keys, [step]: withValue(keys[step], step, rest, value) };
}

function commentsIn(source: string): string[] {
  return Array.from(new Lexer().lex(shield(source)))
    .filter((token, index, all) => token.startsWith("#") && all[index - 1] !== "\x1f")
    .map((comment) => unshield(comment).trimEnd());
}

/** Rewrites one top-level entry, and in it only the deepest value that there already is on the path. */
function editEntry(source: string, path: string[], value: unknown, eol: string): string {
  const document = parse(plainSpaces(source).replace(/^\t+/gm, (tabs) => " ".repeat(tabs.length)));
  const [top = "", ...below] = path;
  const indent = /^\s*/.exec(source)?.[0] ?? "";
  const asLines = (comments: string[]): string => comments.map((comment) => indent + comment + eol).join("");
  if (below.length === 0 && value === undefined) return asLines(commentsIn(source));
  if (document.errors.length > 0 || !isMap(document.contents)) {
    if (below.length > 0) refuse("settings", `The YAML of "${top}" is broken.`, `Set ${top} as a whole.`);
    return `${indent}${top}: ${writeValue(value)}${eol}${asLines(commentsIn(source))}`;
  }
  let node = document.contents as Node;
  let [depth, inBrackets] = [0, false];
  for (; depth < path.length - (value === undefined ? 1 : 0) && isCollection(node); depth++) {
    const child: unknown = node.get(path[depth], true);
    if (!isNode(child)) break;
    inBrackets ||= Boolean(node.flow);
    node = child;
  }
  const [name = "", step = "", ...rest] = path.slice(depth - 1);
  const [start = 0, rawEnd = 0] = node.range ?? [];
  const end = source.slice(0, rawEnd).trimEnd().length;
  const lineEnd = (offset: number): number => offset + (/^[^\r\n]*/.exec(source.slice(offset))?.[0].length ?? 0);
  const splice = (from: number, to: number, text: string): string => source.slice(0, from) + text + source.slice(to);

  if (step && value !== undefined && (isMap(node) ? !/^\d+$/.test(step) : isSeq(node) && +step === node.items.length)) {
    const { flow, items } = node as { flow?: boolean; items: unknown[] };
    const added = (isMap(node) ? `${writeValue(step, true)}: ` : flow ? "" : "- ").concat(
      writeValue(withValue(undefined, step, rest, value), flow),
    );
    const margin = /[^\r\n]*$/.exec(source.slice(0, start))?.[0].replace(/\S/g, " ");
    if (!flow) return splice(lineEnd(end), lineEnd(end), eol + margin + added);
    const last = items.at(-1);
    const after = (isNode(last) ? last : Object(last).value)?.range?.[1];
    if (after) return splice(after, after, `, ${added}`);
  }
  const data = JSON.parse(unshield(JSON.stringify(node.toJS(document) ?? "")));
  const changed = withValue(data, name, path.slice(depth), value);
  if (JSON.stringify(changed) === JSON.stringify(data)) return source;
  if (value === undefined && rest.length === 0 && isCollection(node) && !node.flow && node.items.length > 1) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const gone = node.get(step, true);
    const [first, last] = [isNode(pair?.key) ? pair.key : gone, gone].map((each) => Object(each).range);
    const lead = /[^\r\n]*$/.exec(source.slice(0, first?.[0]))?.[0] ?? "";
    // The first key of an entry in a list shares its line with the dash, which must stay.
    if (first && last && (pair ? /^\s*$/ : /^\s*-\s+$/).test(lead)) {
      const [from, to] = [first[0] - lead.length, lineEnd(source.slice(0, last[1]).trimEnd().length) + eol.length];
      return splice(from, to, asLines(commentsIn(source.slice(from, to))));
    }
  }
  const text = writeValue(changed, inBrackets);
  if (isScalar(node) && node.source === "" && node.type === "PLAIN") return splice(end, end, ` ${text}`);
  // A value that begins on a line of its own moves up to its key, and its comments go below.
  const key = depth === 1 ? source.indexOf(":") + 1 : start;
  const from = /[\r\n]/.test(source.slice(key, start)) ? key : start;
  const isAtMargin = from === start && isSeq(node) && !node.flow;
  const comments = commentsIn(source.slice(from, end)).map((comment) => eol + indent + comment);
  const lead = from < start ? " " : isAtMargin ? "  " : "";
  return splice(from, lineEnd(end), lead + text + source.slice(end, lineEnd(end)) + comments.join(""));
}

/** The file with one setting changed, or removed if `value` is undefined. Other settings may be broken. */
export function setSetting(text: string, path: string[], value: unknown): string {
  const lines = splitLines(text);
  const eol = /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
  const [open, close] = [frontMatterStart(lines), bodyStart(lines) - 1];
  if (close < 0 && open >= 0) refuse("settings", "The front matter is never closed.", 'End it with a line "---".');
  if (close < 0) return value === undefined ? text : setSetting(`---${eol}---${eol}${text}`, path, value);

  const inner = lines.slice(open + 1, close);
  const indent = /^\s*/.exec(inner.find((line) => /^\s*[^\s#]/.test(line)) ?? "")?.[0] ?? "";
  const keyOf = (line: string): string | undefined => /^["']?(\w[\w-]*)["']? *:/.exec(line.slice(indent.length))?.[1];
  const entries: string[] = [""];
  for (const line of inner) entries.push(keyOf(line) ? line : entries.pop() + line);
  const [top = "", ...below] = path;
  // Of a key that is there twice, which is an error, the last is kept.
  const last = entries.findLastIndex((entry) => keyOf(entry) === top);
  const edited = entries.map((entry, index) => {
    if (keyOf(entry) !== top) return entry;
    const [, own = "", tail = ""] = /^(.*?[\r\n])((?<![\r](?=\n))(?:#[^\r\n]*[\r\n]|[\r\n])*)$/s.exec(entry) ?? [];
    return (index === last ? editEntry(own, path, value, eol) : editEntry(own, [top], undefined, eol)) + tail;
  });
  if (last < 0 && value !== undefined)
    edited.push(`${indent}${top}: ${writeValue(withValue(undefined, top, below, value))}${eol}`);
  return [...lines.slice(0, open + 1), ...edited, ...lines.slice(close)].join("");
}
