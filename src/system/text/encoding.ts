import { isAscii, isUtf8 } from "node:buffer";
import { HeartbeatError, refuse } from "../error.js";
import { iconv, isCodePage, looksWestern, WORD } from "./code-pages.js";
import { bodyStart, splitLines } from "./lines.js";

/** How a text file was saved, so that it can be written back the same way. */
export interface TextForm {
  /** `utf-8`, `utf-16le`, `utf-16be`, or a code page. */
  encoding: string;
  byteOrderMark: boolean;
  /** Nothing in the file names its code page. */
  guessed?: boolean;
}

const MARK = "\ufeff";
const WESTERN = "windows-1252";

function isUnicode(encoding: string): boolean {
  return /^utf-?(8|16)/i.test(encoding);
}

export function decodeText(bytes: Buffer, name: string): { text: string; form: TextForm } {
  const wide = wideEncoding(bytes, name);
  const declared = wide ? undefined : declaredCodePage(bytes, name);
  if (declared && !isResavedAsUtf8(bytes, declared)) return decodeCodePage(bytes, name, declared);
  if (!wide && !isUtf8(bytes)) return decodeWestern(bytes, name);
  const text = wide ? swapFor(wide, Buffer.from(bytes)).toString("utf16le") : bytes.toString();
  const byteOrderMark = text.startsWith(MARK);
  return { text: byteOrderMark ? text.slice(1) : text, form: { encoding: wide ?? "utf-8", byteOrderMark } };
}

/** Text that would not read back from its code page is saved as UTF-8, with the mark by which editors notice. */
export function encodeText(text: string, { encoding, byteOrderMark }: TextForm): Buffer {
  if (!isUnicode(encoding)) {
    const bytes = iconv().encode(text, encoding);
    return readsAs(bytes, text) ? bytes : Buffer.from(MARK + text);
  }
  const whole = byteOrderMark ? MARK + text : text;
  if (encoding !== "utf-8") return swapFor(encoding, Buffer.from(whole, "utf16le"));
  const bytes = Buffer.from(whole);
  return !declaredCodePage(bytes, "") || readsAs(bytes, text) ? bytes : Buffer.from(MARK + text);
}

/** Replaces each character that a file of this form cannot hold. */
export function replaceUnwritable(text: string, form: TextForm | undefined, by: (character: string) => string): string {
  if (!form || isUnicode(form.encoding)) return text;
  const known = new Map<string, string>();
  const fitted = text.replace(/[^\0-\x7f]/gu, (character) => {
    if (!known.has(character)) {
      const back = iconv().decode(iconv().encode(character, form.encoding), form.encoding);
      known.set(character, back === character && back !== "\ufffd" ? character : by(character));
    }
    return known.get(character) ?? character;
  });
  // What heartbeat writes must not put the guess in doubt.
  return form.guessed
    ? fitted.replace(WORD, (word) => (looksWestern(word) ? word : word.replace(/[^ -~]/g, by)))
    : fitted;
}

function readsAs(bytes: Buffer, text: string): boolean {
  try {
    return decodeText(bytes, "").text === text;
  } catch (error) {
    if (error instanceof HeartbeatError) return false;
    throw error;
  }
}

function swapFor(encoding: string, bytes: Buffer): Buffer {
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}

function wideEncoding(bytes: Buffer, name: string): string | undefined {
  const start = bytes.subarray(0, 4).toString("hex");
  if (/^(fffe|..00)0000$|^0000/.test(start)) {
    refuse("file", `${name} is UTF-32 or not text at all.`, "Save it as UTF-8.");
  }
  // Without a mark, UTF-16 shows in the zero half of its first character, which is ASCII in Markdown.
  const wide = /^(fffe|..00)/.test(start) ? "utf-16le" : /^(feff|00)/.test(start) ? "utf-16be" : undefined;
  if (wide && bytes.length % 2 === 1) {
    refuse(
      "file",
      `${name} starts as UTF-16 but does not end as it, as when a shell has appended to it.`,
      "Mend its last line and save it as UTF-8.",
    );
  }
  return wide;
}

/** The `encoding` setting, which has to be read before the YAML can be. A byte-order mark overrules it. */
function declaredCodePage(bytes: Buffer, name: string): string | undefined {
  const head = bytes.subarray(0, 40_000).toString("latin1");
  if (!head.includes("encoding")) return undefined;
  const lines = splitLines(head);
  for (const [index, line] of lines.slice(0, bodyStart(lines)).entries()) {
    const named = /^encoding ?:\s+["']?([^\s"'#]+)/.exec(line)?.[1];
    if (!named || isUnicode(named)) continue;
    if (isCodePage(named)) return named;
    refuse(
      "settings",
      `${name}:${index + 1}: encoding "${named.slice(0, 60)}" is not known.`,
      "Use a name such as windows-1250, windows-1251, shift_jis, gbk, big5 or euc-kr.",
    );
  }
  return undefined;
}

/** Legacy text is hardly ever valid UTF-8, except for a few two-byte characters of the East Asian code pages. */
function isResavedAsUtf8(bytes: Buffer, declared: string): boolean {
  if (isAscii(bytes) || !isUtf8(bytes)) return false;
  const isDoubleByte = iconv().encode("日", declared).length > 1;
  return (
    !isDoubleByte || /[\u0800-\uffff]/.test(bytes.toString()) || iconv().decode(bytes, declared).includes("\ufffd")
  );
}

function lineAt(text: string, index: number): number {
  return splitLines(text.slice(0, index + 1)).length;
}

function decodeCodePage(bytes: Buffer, name: string, encoding: string): { text: string; form: TextForm } {
  const text = iconv().decode(bytes, encoding);
  const unreadable = text.indexOf("\ufffd");
  if (unreadable >= 0) {
    refuse(
      "file",
      `${name}:${lineAt(text, unreadable)}: this is not ${encoding}, as the "encoding" setting says.`,
      "Correct the setting or the line, or save the file as UTF-8.",
    );
  }
  return { text, form: { encoding, byteOrderMark: false } };
}

/** A wrong guess would be committed, so one word that is not Western is enough to refuse. */
function decodeWestern(bytes: Buffer, name: string): { text: string; form: TextForm } {
  const text = iconv().decode(bytes, WESTERN);
  for (const { 0: word, index } of text.matchAll(WORD)) {
    if (looksWestern(word) && !word.includes("\0")) continue;
    const place = `${name}:${lineAt(text, index)}`;
    const raw = bytes.subarray(index, index + word.length);
    if (isUtf8(raw) && /[à-ÿ\u2010-\u2027\u3000-\ufeff]/.test(raw.toString())) {
      const other = splitLines(bytes.toString("latin1")).findIndex((line) => !isUtf8(Buffer.from(line, "latin1")));
      refuse(
        "file",
        `${place}: this is UTF-8, but line ${other + 1} is not.`,
        "Retype that line, and save the file as UTF-8.",
      );
    }
    refuse(
      "file",
      `${place}: this is not UTF-8 but a legacy encoding, and it does not look like Windows-1252.`,
      name.endsWith("HEARTBEAT.md")
        ? 'Name it in the front matter, as in "encoding: shift_jis" (or gbk, big5, euc-kr, windows-1250, windows-1251, windows-1252), or save the file as UTF-8.'
        : "Convert it to UTF-8, as in: iconv -f SHIFT_JIS -t UTF-8",
    );
  }
  return { text, form: { encoding: WESTERN, byteOrderMark: false, guessed: true } };
}
