// Foreign text goes into the file as Markdown's own numeric character references wherever it could be read as
// structure, or would not survive as typed. A renderer shows the same text that heartbeat reads back.

const UNSAFE = /&(?=#)|<(?=!--)|[\p{Cc}\p{Cs}\u00a0\u2007\u202f\u2028\u2029\ufeff]|^\s|\s$/gu;
const UNSAFE_IN_FENCE = /&(?=#\d+;)|[^\P{Cc}\n\t]|[\p{Cs}\u2028\u2029]/gu;

/** The info string of a fence that holds prompt text word for word. */
export const PROMPT_FENCE = "prompt";

function reference(character: string): string {
  return `&#${character.charCodeAt(0)};`;
}

/** Any text as one line, to follow a checkbox or a field's name. */
export function escapeLine(text: string): string {
  return text.replace(UNSAFE, reference);
}

export function unescapeText(text: string): string {
  return text.replace(/&#(\d{1,5});/g, (whole, code) => (code < 0x10000 ? String.fromCharCode(code) : whole));
}

export function fenced(text: string, info: string): string[] {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return [fence + info, ...text.split("\n"), fence];
}

/** Any text as the lines of a prompt. Only a plain sentence goes without a fence. */
export function escapePrompt(text: string): string[] {
  const plain = /^\p{L}[^\n<[]*$/u.test(text) && escapeLine(text) === text;
  return plain ? [text] : fenced(text.replace(UNSAFE_IN_FENCE, reference), PROMPT_FENCE);
}
