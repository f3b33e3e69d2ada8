import { isUtf8 } from "node:buffer";
import { iconv } from "../../system/text/code-pages.js";

const BYTE_ORDER_MARKS = { efbbbf: "utf-8", fffe: "utf-16le", feff: "utf-16be" };

/** The encoding that a label means on the web, where Latin-1, for one, means Windows-1252. */
function encodingOf(label: string | undefined): string | undefined {
  try {
    return label && new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** A downloaded document as text, by its byte order mark, its Content-Type, or what it says of itself. */
export function decodeDocument(bytes: Buffer, contentType: string): string {
  const start = bytes.toString("latin1", 0, 2048);
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => bytes.toString("hex", 0, 3).startsWith(mark));
  const declared = /<(?:\?xml[^>]*encoding|meta[^>]*charset)\s*=\s*["']?([\w:.-]+)/i.exec(start)?.[1];
  const encoding =
    marked?.[1] ??
    encodingOf(/charset\s*=\s*"?([\w:.-]+)/i.exec(contentType)?.[1]) ??
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    encodingOf(declared?.replace(/^utf-16.*/i, "utf-8")) ??
    (isUtf8(bytes) ? "utf-8" : "windows-1252");
  // Some versions of Node decode Windows-1252 as Latin-1, and lose the euro sign and the quotes.
  return encoding === "windows-1252" ? iconv().decode(bytes, encoding) : new TextDecoder(encoding).decode(bytes);
}
