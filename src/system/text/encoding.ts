import { isUtf8 } from "node:buffer";
import { refuse } from "../error.js";

/** How a text file was saved, so that it can be written back the same way. */
export interface TextForm {
  encoding: "utf-8" | "utf-16le" | "utf-16be";
  byteOrderMark: boolean;
}

const MARK = "\ufeff";

export function decodeText(bytes: Buffer, name: string): { text: string; form: TextForm } {
  const encoding = detect(bytes, name);
  const text = encoding === "utf-8" ? bytes.toString() : swapFor(encoding, Buffer.from(bytes)).toString("utf16le");
  const byteOrderMark = text.startsWith(MARK);
  return { text: byteOrderMark ? text.slice(1) : text, form: { encoding, byteOrderMark } };
}

export function encodeText(text: string, { encoding, byteOrderMark }: TextForm): Buffer {
  const whole = byteOrderMark ? MARK + text : text;
  return encoding === "utf-8" ? Buffer.from(whole) : swapFor(encoding, Buffer.from(whole, "utf16le"));
}

function swapFor(encoding: TextForm["encoding"], bytes: Buffer): Buffer {
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}

function detect(bytes: Buffer, name: string): TextForm["encoding"] {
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
  if (wide) return wide;
  if (isUtf8(bytes)) return "utf-8";
  // Code pages cannot be told apart by their bytes, and a wrong guess would be committed.
  const lines = bytes.toString("latin1").split("\n");
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  refuse(
    "file",
    `${name}:${line}: this is not UTF-8 but a legacy encoding, such as Windows-1252 or Shift JIS.`,
    `Save it as UTF-8, or convert it: iconv -f WINDOWS-1252 -t UTF-8 ${name}`,
  );
}
