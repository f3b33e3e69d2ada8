import MarkdownIt from "markdown-it";
import { refuse } from "../../system/error.js";
import { isBlank, plainSpaces, readBullet } from "../../system/text/lines.js";
import type { Span } from "./item.js";

const MAX_NESTING = 20;

/** A Markdown block. Lists are dissolved into their entries, and trailing blank lines belong to no block. */
export interface Block extends Span {
  kind: "heading" | "entry" | "paragraph" | "fence" | "comment" | "quote" | "rule" | "other";
  /** A heading's text, or a fence's info string. */
  text: string;
  depth: number;
  children: Block[];
}

const KINDS: Record<string, Block["kind"]> = {
  heading_open: "heading",
  list_item_open: "entry",
  paragraph_open: "paragraph",
  fence: "fence",
  blockquote_open: "quote",
  hr: "rule",
};

// Only the block structure matters here, and a list level takes two of the parser's levels.
const parser = new MarkdownIt("commonmark", { maxNesting: 2 * MAX_NESTING + 10 }).disable(["inline", "reference"]);

// One line of text that can begin no other block: not a fence, a quote, a comment, a heading, a rule or a list.
const PLAIN_TEXT = /(?:[\p{L}[]|\d+[^\d.)\s\0])[^\0]*(?<!\s)$/u.source;
const [PLAIN_ENTRY, PLAIN_CHILD] = [new RegExp(`^- ${PLAIN_TEXT}`, "u"), new RegExp(`^  - ${PLAIN_TEXT}`, "u")];

/** Where the entry on this line ends, if it and the entries below it are each one line of plain text. */
function endOfPlainEntry(lines: string[], start: number): number | undefined {
  if (!PLAIN_ENTRY.test(lines[start] ?? "")) return undefined;
  let end = start + 1;
  while (PLAIN_CHILD.test(lines[end] ?? "")) end++;
  let next = end;
  while (lines[next] === "") next++;
  return next === lines.length || (next === end ? /^- \S/ : /^\S/).test(lines[next] ?? "") ? end : undefined;
}

function plainEntry(lines: string[], start: number, end: number): Block {
  const line = lines[start] ?? "";
  const text = line.slice(line.indexOf("-") + 2);
  const children: Block[] = [{ kind: "paragraph", start, end: start + 1, text, depth: 0, children: [] }];
  for (let child = start + 1; child < end; child++) children.push(plainEntry(lines, child, child + 1));
  return { kind: "entry", start, end, text: "", depth: Number.NaN, children };
}

// Nearly all of a large file is such entries. For each run of them this rule makes one token, where the rule for lists
// makes a dozen an entry. It also ends a list, so that one entry of another form does not slow all that follow it.
parser.block.ruler.before(
  "list",
  "plain_entries",
  (state, start, _, isAsked) => {
    const lines = state.env.lines as string[] | undefined;
    let end = lines && state.level === (isAsked ? 1 : 0) ? endOfPlainEntry(lines, start) : undefined;
    if (!lines || end === undefined || isAsked) return end !== undefined;
    const entries: Block[] = [];
    for (state.line = start; end !== undefined; end = endOfPlainEntry(lines, state.line)) {
      entries.push(plainEntry(lines, state.line, end));
      state.line = end;
    }
    state.push("plain_entries", "", 0).meta = { entries };
    return true;
  },
  { alt: ["list"] },
);

/** Without `isQuick` all is left to markdown-it's own rules, which gives the same blocks. */
export function parseBlocks(lines: string[], name: string, isQuick = true): Block[] {
  const top: Block[] = [];
  const open: Block[] = [];
  for (const token of parser.parse(`${lines.join("\n")}\n`, isQuick ? { lines } : {})) {
    const parent = open.at(-1);
    if (/_list_(open|close)$/.test(token.type)) continue;
    if (token.type === "plain_entries")
      for (const entry of (token.meta as { entries: Block[] }).entries) top.push(entry);
    if (token.nesting === -1) open.pop();
    else if (token.type === "inline" && parent) parent.text = token.content;
    else if (token.map) {
      const [start, last] = token.map;
      let end = last;
      while (end > start + 1 && isBlank(lines[end - 1])) end--;
      const isComment = token.type === "html_block" && token.content.trimStart().startsWith("<!--");
      const kind = isComment ? "comment" : (KINDS[token.type] ?? "other");
      const block = { kind, start, end, text: token.info, depth: Number(token.tag.slice(1)), children: [] };
      if (open.length > MAX_NESTING) {
        const problem = `${name}:${start + 1}: lists and quotes are nested more than ${MAX_NESTING} deep.`;
        refuse("file", problem, "Flatten them, or put the text in a code fence.");
      }
      (parent?.children ?? top).push(block);
      if (token.nesting === 1) open.push(block);
    }
  }
  return top;
}

/**
 * A comment that opens inside an entry ends with that entry for Markdown, but a browser hides everything up
 * to its `-->`, and that is what the owner meant. These are the lines that hang over.
 */
function overhangs(blocks: Block[], lines: string[], nested = false): Span[] {
  return blocks.flatMap((block) => {
    if (block.kind === "entry") return overhangs(block.children, lines, true);
    if (block.kind !== "paragraph" && !(block.kind === "comment" && nested)) return [];
    const text = lines.slice(block.start, block.end).join("\n");
    const opened = text.lastIndexOf("<!--");
    if (opened < 0 || text.includes("-->", opened) || text.includes("`", opened)) return [];
    for (let line = block.end; line < Math.min(lines.length, block.end + 1000); line++) {
      if (lines[line]?.includes("<!--")) break;
      if (lines[line]?.includes("-->")) return [{ start: block.end, end: line + 1 }];
    }
    return [];
  });
}

/** People indent by two below `1.`, where Markdown wants three. An entry that looks nested is nested. */
function nestByLooks(blocks: Block[], lines: string[]): Block[] {
  const indent = (block: Block): number => readBullet(lines[block.start] ?? "").indent;
  const top: Block[] = [];
  for (const block of blocks) {
    const last = top.at(-1);
    if (block.kind === "entry" && last?.kind === "entry" && indent(block) >= indent(last) + 2) {
      last.children.push(block);
      last.end = block.end;
    } else top.push(block);
  }
  return top;
}

/** The top-level blocks below the front matter. */
export function readBlocks(rawLines: string[], bodyStart: number, name: string): Block[] {
  const lines = rawLines.map((line, index) => (index < bodyStart ? "" : plainSpaces(line)));
  const blocks = parseBlocks(lines, name);
  const hidden = lines.some((line) => line.includes("<!--")) ? overhangs(blocks, lines) : [];
  if (hidden.length === 0) return nestByLooks(blocks, lines);
  // An empty comment in each line's place keeps the hidden lines out of every entry.
  for (const { start, end } of hidden) lines.fill("<!-- -->", start, end);
  return nestByLooks(parseBlocks(lines, name), lines);
}
