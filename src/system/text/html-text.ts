import { convert } from "html-to-text";
import { Parser, Tokenizer } from "htmlparser2";

// Laying HTML out recurses, and costs its depth times its length.
const MAX_DEPTH = 100;
const MAX_LENGTH = 2 ** 20;
const MAX_COST = 8 * MAX_LENGTH;

function isTooDeep(html: string): boolean {
  const allowed = Math.min(MAX_DEPTH, MAX_COST / html.length);
  let [depth, deepest] = [0, 0];
  const parser = new Parser({
    onopentagname() {
      deepest = Math.max(deepest, ++depth);
      if (deepest > allowed) parser.pause();
    },
    onclosetag: () => depth--,
  });
  parser.end(html);
  return deepest > allowed;
}

/** All the words and link addresses, in one pass that builds no tree. */
function wordsOf(html: string): string {
  const parts: string[] = [];
  let [isHidden, isLink] = [false, false];
  const onTag = (opens: boolean) => (start: number, end: number) => {
    const name = html.slice(start, end).toLowerCase();
    if (name === "script" || name === "style") isHidden = opens;
    if (/^(p|div|br|li|tr|td|th|h\d|blockquote|pre)$/.test(name)) parts.push("\n");
  };
  const ignore = (): void => undefined;
  const tokenizer = new Tokenizer(
    {},
    {
      ontext: (start, end) => isHidden || parts.push(html.slice(start, end)),
      ontextentity: (code) => parts.push(String.fromCodePoint(code)),
      onopentagname: onTag(true),
      onclosetag: onTag(false),
      onattribname(start, end) {
        isLink = html.slice(start, end).toLowerCase() === "href";
        if (isLink) parts.push(" [");
      },
      onattribdata: (start, end) => isLink && parts.push(html.slice(start, end)),
      onattribentity: (code) => isLink && parts.push(String.fromCodePoint(code)),
      onattribend: () => isLink && parts.push("] "),
      oncdata: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onopentagend: ignore,
      onprocessinginstruction: ignore,
      onselfclosingtag: ignore,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
  return parts.join("").replace(/\s+/g, (gap) => (gap.includes("\n") ? "\n" : " "));
}

/** HTML as a person would read it. What is too deep or too long loses its layout, and keeps its words. */
export function htmlAsText(html: string): string {
  return html.length > MAX_LENGTH || isTooDeep(html) ? wordsOf(html) : convert(html, { wordwrap: false });
}
