import { replaceUnwritable, type TextForm } from "../../system/text/encoding.js";

// Foreign text goes into the file as Markdown's own numeric character references wherever it could be read as
// structure, or would not survive as typed. A renderer shows the same text that heartbeat reads back.

const UNSAFE = /&(?=#)|<(?=!--)|[\p{Cc}\p{Cs}\u2028\u2029\ufeff]|[^\S ]|^ | $|(?<= ) /gu;
const UNSAFE_IN_FENCE = /&(?=#\d+;)|[^\P{Cc}\n\t]|[\p{Cs}\u2028\u2029]|[^\S\n]$/gmu;

/** What a formatter such as Prettier may respell or escape outside code. An underscore within a word is safe. */
const MARKUP = /[*`\\]|(?<![a-zA-Z\d])_|_(?![a-zA-Z\d])|~(?=~)|(?<=\])[([]|(?<=\[)\[/g;

/** The info string of a fence that holds prompt text word for word. */
export const PROMPT_FENCE = "prompt";

/** The info string of a fence that holds a command with character references. */
export const ESCAPED_FENCE = "sh escaped";

function reference(character: string): string {
  return `&#${character.codePointAt(0)};`;
}

/** Any text as one line of a file of this form. */
function escapeLine(text: string, form?: TextForm): string {
  return replaceUnwritable(text.replace(UNSAFE, reference), form, reference);
}

/** Any text as a title, or a line of the Log. Its code spans stay, since a formatter leaves them alone. */
export function escapeTitle(text: string, form?: TextForm): string {
  const parts = escapeLine(text, form).split(/(?<![`\\])(`[^`\s](?:[^`]*[^`\s])?`)(?!`)/);
  return parts.map((part, index) => (index % 2 === 1 ? part : part.replace(MARKUP, reference))).join("");
}

function longestTicks(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
}

export function codeSpan(text: string): string {
  const ticks = "`".repeat(longestTicks(text) + 1);
  const padding = text.startsWith("`") || text.endsWith("`") ? " " : "";
  return ticks + padding + text + padding + ticks;
}

/** Any text as a field's value. */
export function escapeValue(text: string, form?: TextForm): string {
  const line = escapeLine(text, form);
  return line.search(MARKUP) < 0 ? line : codeSpan(line);
}

export function escapeInFence(text: string, form?: TextForm): string {
  return replaceUnwritable(text.replace(UNSAFE_IN_FENCE, reference), form, reference);
}

export function unescapeText(text: string): string {
  if (!text.includes("&#")) return text;
  return text.replace(/&#(\d{1,7});/g, (whole, code) => (code <= 0x10ffff ? String.fromCodePoint(code) : whole));
}

export function fenced(text: string, info: string): string[] {
  const fence = "`".repeat(Math.max(3, longestTicks(text) + 1));
  return [fence + info, ...text.split("\n"), fence];
}

/** Any text as the lines of a prompt. Only a plain sentence goes without a fence. */
export function escapePrompt(text: string, form?: TextForm): string[] {
  const plain = /^\p{L}[^\n<[]*$/u.test(text) && escapeValue(text, form) === text;
  return plain ? [text] : fenced(escapeInFence(text, form), PROMPT_FENCE);
}
