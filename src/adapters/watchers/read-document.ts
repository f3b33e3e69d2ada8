import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { gunzipSync, gzipSync } from "node:zlib";
import { refuse } from "../../system/error.js";
import { readBytes, unlessMissing } from "../../system/files/files.js";
import { hashOf } from "../../system/hash.js";
import { packageVersion } from "../../system/installation.js";
import { is, maybe } from "../../system/shape.js";
import { SECOND } from "../../system/time/duration.js";
import { type WebAnswer, webRequest, whyUnreachable } from "../../system/web-request.js";
import { decodeDocument } from "./decode-document.js";
import { openStateFile } from "./state-file.js";

const TIMEOUT = 20 * SECOND;

const copyShape = is.object({
  gzipped: is.string,
  checkedAt: is.number,
  type: maybe.string,
  url: maybe.string,
  etag: maybe.string,
  modified: maybe.string,
});

export interface WatchedDocument {
  bytes: Buffer;
  /** The host or the file, for messages. The rest of an address is often a secret. */
  name: string;
  /** Its Content-Type. */
  type?: string | undefined;
  /** What relative links start from. */
  url?: string | undefined;
}

interface Reading {
  state: string;
  now: number;
  /** For so long after a good answer, that answer stands in for a server with a passing fault. */
  grace: number;
  accept: string;
  /** One more, as `Name: value`. */
  header?: string | undefined;
}

/** Fills in `${NAME}`, or a lone `$NAME`, here and not in the script, so that no list of processes shows a secret. */
function withSecrets(text: string): string {
  return text.replace(/\$\{(\w+)\}|^\$(\w+)$/g, (_, braced, bare) => {
    const name = braced ?? bare;
    return process.env[name] || refuse("settings", `${name} is not set.`, `Add ${name}=… to the workspace's .env.`);
  });
}

function parseHeaderLine(line: string): Record<string, string> {
  const [, name, value = ""] = /^([\w-]+):\s*([ -~]+)$/.exec(withSecrets(line)) ?? [];
  if (!name) refuse("settings", "header is not an HTTP header.", 'Write it like "X-Api-Key: abc".');
  return { [name.toLowerCase()]: value };
}

/** The answer, or else why there is none for now. */
async function ask(url: URL, headers: Record<string, string>): Promise<WebAnswer | string> {
  try {
    const answer = await webRequest(process.env, url, { headers, signal: AbortSignal.timeout(TIMEOUT) });
    return answer.status >= 500 || [408, 429].includes(answer.status) ? `answered with HTTP ${answer.status}` : answer;
  } catch (error) {
    return whyUnreachable(process.env, url, error);
  }
}

async function download(address: string, { state, now, grace, accept, header }: Reading): Promise<WatchedDocument> {
  const isWebcal = /^webcal:/i.test(address);
  const url = new URL(address.replace(/^webcals?:/i, "https:"));
  const name = url.host;
  const { known, save } = openStateFile(state, "document", hashOf(address, header), copyShape);
  const headers = {
    accept: `${accept}, */*;q=0.5`,
    "user-agent": `heartbeat/${packageVersion()}`,
    ...(known?.etag && { "if-none-match": known.etag }),
    ...(known?.modified && { "if-modified-since": known.modified }),
    ...(header && parseHeaderLine(header)),
  };
  let answer = await ask(url, headers);
  // webcal: does not say whether there is TLS. A bad certificate, or a login, rules out plain HTTP.
  if (
    isWebcal &&
    !url.username &&
    typeof answer === "string" &&
    /ECONNREFUSED|WRONG_VERSION|PACKET_LENGTH/.test(answer)
  )
    answer = await ask(new URL(address.replace(/^webcal:/i, "http:")), headers);
  else if (typeof answer === "string" && !answer.endsWith("429"))
    answer = await sleep(SECOND).then(() => ask(url, headers));

  const kept = known && { ...known, name, bytes: gunzipSync(Buffer.from(known.gzipped, "base64")) };
  if (typeof answer === "string") {
    if (kept && Math.abs(now - kept.checkedAt) < grace) return kept;
    refuse("host", `${name} ${answer}.`, "If this lasts, check the address and the network.");
  }
  if (answer.status === 304 && known && kept) {
    save({ ...known, checkedAt: now });
    return kept;
  }
  if (!answer.ok) {
    const remedy = [401, 403].includes(answer.status) ? "Check the login or the key." : "Check the address.";
    refuse("host", `${name} answered with HTTP ${answer.status}.`, remedy);
  }
  const { bytes, headers: said } = answer;
  const type = said.get("content-type") ?? undefined;
  // The query may hold a key, and a relative link seldom needs it.
  const base = answer.url.replace(/[?#].*/, "");
  const [etag, modified] = [said.get("etag") ?? undefined, said.get("last-modified") ?? undefined];
  save({ gzipped: gzipSync(bytes).toString("base64"), checkedAt: now, type, url: base, etag, modified });
  return { bytes, name, type, url: base };
}

/** Reads an http, https or webcal address, or a file. */
export async function readDocument(source: string, reading: Reading): Promise<WatchedDocument> {
  const address = withSecrets(source).trim();
  if (/^(https?|webcals?):/i.test(address) && URL.canParse(address)) return download(address, reading);
  const remedy = "Give an address that starts with https://, or the path of a file.";
  if (/^(?!file:)[\w+]+:\/\//i.test(address)) refuse("settings", "url is not an address that can be read.", remedy);
  const path = /^file:/i.test(address) ? fileURLToPath(address) : resolve(process.env.HEARTBEAT_DIR ?? ".", address);
  const bytes = unlessMissing(() => statSync(path))?.isFile() ? readBytes(path) : undefined;
  return bytes ? { bytes, name: source } : refuse("file", `There is no file ${source}.`, remedy);
}

/** Servers' labels are often wrong, and text in another charset is hardly ever valid UTF-8, so the bytes come first. */
export function textOf({ bytes, type = "" }: Pick<WatchedDocument, "bytes" | "type">): string {
  // UTF-16 and ISO-2022 can pass for UTF-8, but for their NULs and escapes.
  if (isUtf8(bytes) && !bytes.includes(0) && !bytes.includes(0x1b)) return new TextDecoder().decode(bytes);
  const namesItsOwn = /^<\?xml[^>]*encoding/.test(bytes.toString("latin1", 0, 100));
  return decodeDocument(bytes, namesItsOwn && /utf-?8/i.test(type) ? "" : type);
}
