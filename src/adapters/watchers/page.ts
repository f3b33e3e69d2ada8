import { join } from "node:path";
import { Parser } from "htmlparser2";
import { refuse } from "../../system/error.js";
import { readBytes, writeAtomically } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import { clip } from "../../system/text/text.js";
import { decodeDocument } from "./decode-document.js";

const UNSEEN = /^(script|style|template|noscript)$/;
// A table's row stays one piece, so that "down" is news beside one name even if it stood beside another.
const INLINE = /^(a|abbr|b|bdi|cite|code|data|del|em|font|i|ins|kbd|mark|q|s|small|span|strong|sub|sup|time|u|wbr)$/;
const CELL = /^t[dh]$/;
// The date that a feed gives its own build.
const FEED_DATE = / lastbuilddate$|^(channel|feed) (pubdate|updated|dc:date)$/;
const HOLDS_HTML = /<\/[a-z]\w*>|<(br|hr|img|p)\b[^<>]*>/i;

const LONG_PIECE = 300;
const MOST_SHOWN = 6000;

function piecesOfMarkup(markup: string, xmlMode: boolean): string[] {
  const pieces: string[][] = [];
  const open: string[] = [];
  let [text, unseen] = ["", 0];
  const onTag = (name: string, step: number): void => {
    if (CELL.test(name)) text += " ";
    else if (!INLINE.test(name)) {
      // A feed carries HTML as text, escaped or in CDATA.
      pieces.push(xmlMode && HOLDS_HTML.test(text) ? piecesOfMarkup(text, false) : [text]);
      text = "";
    }
    if (UNSEEN.test(name) || FEED_DATE.test(`${open.at(-1)} ${name}`)) unseen += step;
  };
  const parser = new Parser(
    {
      onopentagname(name) {
        onTag(name, 1);
        open.push(name);
      },
      onclosetag(name) {
        open.pop();
        onTag(name, -1);
      },
      ontext(more) {
        if (unseen === 0) text += more;
      },
    },
    { xmlMode, lowerCaseTags: true, recognizeCDATA: true, recognizeSelfClosing: true },
  );
  parser.end(markup);
  return [...pieces.flat(), text];
}

/** What a reader would see, as paragraphs, rows or lines. Long ones are split, so that a change in one is shown. */
function piecesOf(page: string, type: string): string[] {
  const start = page.trimStart().slice(0, 2000);
  const isFeed = /^(<[?!][^>]*>\s*)*<(rss|feed|rdf:RDF)\b/.test(start);
  const isXml = isFeed || ((/xml/i.test(type) || start.startsWith("<?xml")) && !/<html\b/i.test(start));
  const isMarkup = isXml || /html/i.test(type) || start.startsWith("<");
  return (isMarkup ? piecesOfMarkup(page, isXml) : page.split("\n"))
    .map((piece) => piece.replace(/[\s\p{Cc}]+/gu, " ").trim())
    .flatMap((piece) => (piece.length > LONG_PIECE ? piece.split(/(?<=[.!?]) |(?<=。)|(?<=,) ?(?=["{])/) : piece))
    .filter(Boolean);
}

/** One finding with the text of a downloaded page that was not there the last time. */
export async function watchPage([url = "", file = "", type = ""]: string[], state: string): Promise<string[]> {
  // For a reply with no body, some versions of curl write no file.
  const bytes = readBytes(file) ?? Buffer.alloc(0);
  const page = decodeDocument(bytes, type);
  const isBinary = page.startsWith("%PDF-") || (page.includes("\0") && !/^text\/|xml|json/i.test(type));
  const pieces = new Set(isBinary ? [`(a file of ${bytes.length} bytes, ${hashOf(bytes)})`] : piecesOf(page, type));
  if (pieces.size === 0 && /<script\b/i.test(page))
    refuse("usage", `${url} has no text until a browser runs its scripts.`, "Watch the address that they load.");

  // The address comes first, so that another one starts afresh.
  const seenFile = join(state, "seen");
  const [address, ...hashes] = String(readBytes(seenFile) ?? "").split("\n");
  writeAtomically(seenFile, [url, ...pieces].map((text) => hashOf(text)).join("\n"));
  const seen = new Set(hashes);
  const added = address === hashOf(url) ? [...pieces].filter((piece) => !seen.has(hashOf(piece))) : [];
  if (added.length === 0) return [];
  const text = added.join(" | ");
  const rest = text.length > MOST_SHOWN ? ` (${text.length - MOST_SHOWN} more characters are new)` : "";
  return [`${hashOf([...pieces].join("\n"))}\t${url} has new text: ${clip(text, MOST_SHOWN)}${rest}`];
}
