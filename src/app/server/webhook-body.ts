import { isUtf8 } from "node:buffer";
import { brotliDecompressSync, gunzipSync, inflateRawSync, inflateSync } from "node:zlib";
import { textOf } from "../../adapters/watchers/read-document.js";
import { errnoOf, HeartbeatError, refuse } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { EventTooLarge, MAX_EVENT_BYTES } from "../actions/trigger.js";

const LIMIT = { maxOutputLength: MAX_EVENT_BYTES };
const MAX_ENCODINGS = 2;

const hasZlibHeader = (bytes: Buffer): boolean => (bytes.readUInt8() & 15) === 8 && bytes.readUInt16BE() % 31 === 0;

const INFLATERS = new Map<string, (bytes: Buffer) => Buffer>([
  ["gzip", (bytes) => gunzipSync(bytes, LIMIT)],
  // The standard asks for zlib's wrapper, which many senders leave out.
  ["deflate", (bytes) => (hasZlibHeader(bytes) ? inflateSync : inflateRawSync)(bytes, LIMIT)],
  ["br", (bytes) => brotliDecompressSync(bytes, LIMIT)],
]);

/** The body without its Content-Encoding. An error is returned, since only a known sender is told of it. */
export function inflate(sent: Buffer, label: string | undefined): Buffer | HeartbeatError {
  // No text starts as gzip does, so that needs no label.
  const encoding = label || (sent.toString("hex", 0, 3) === "1f8b08" ? "gzip" : "");
  const names = encoding.toLowerCase().match(/[^\s,]+/g) ?? [];
  const steps = names.filter((name) => name !== "identity").map((name) => INFLATERS.get(name.replace(/^x-/, "")));
  const named = `Content-Encoding "${oneLine(encoding, 60)}"`;
  if (steps.includes(undefined) || steps.length > MAX_ENCODINGS)
    return new HeartbeatError("usage", `${named} cannot be read.`, "Use gzip, deflate, br or none.");
  try {
    return steps.reduceRight((bytes, step) => step?.(bytes) ?? bytes, sent);
  } catch (error) {
    if (errnoOf(error) === "ERR_BUFFER_TOO_LARGE") return new EventTooLarge("1 MB once it is inflated");
    return new HeartbeatError("usage", `The body does not fit its ${named}.`, "Correct the body or that header.");
  }
}

// biome-ignore lint/suspicious/noExplicitAny: each service has its own shape, and readers check the values that they use
export function jsonOf(text: string): any {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

type Field = [name: string, value: string];

/** Nothing for JSON or plain text, which curl calls a form unless told otherwise. */
function urlEncodedFields(body: Buffer, type: string): Field[] | undefined {
  const raw = body.toString("latin1").replace(/[\r\n]{1,2}$/, "");
  const pairs = raw.split("&").flatMap((pair): Field[] => {
    const [name = "", ...value] = pair.split("=");
    return pair ? [[name, value.join("=")]] : [];
  });
  if (!raw.includes("=") || pairs.some(([name]) => /^\[|[\0- "{<?]/.test(name))) return undefined;
  const decode = (part: string): string => {
    if (!/[%+\x80-\xff]/.test(part)) return part;
    // An encoder leaves no space and no stray %, so such a value was typed, and its + and % mean themselves.
    const bytes = /[\t\n ]|%(?![\da-f]{2})/i.test(part)
      ? part
      : part.replaceAll("+", " ").replace(/%(..)/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    return textOf({ bytes: Buffer.from(bytes, "latin1"), type });
  };
  return pairs.map(([name, value]) => [decode(name), decode(value)]);
}

async function multipartFields(body: Buffer, type: string): Promise<Field[]> {
  const response = new Response(new Uint8Array(body), { headers: { "content-type": type } });
  const form = await response.formData().catch(() => refuseAs(type));
  return Promise.all(
    Array.from(form, async ([name, value]): Promise<Field> => {
      if (typeof value === "string") return [name, value];
      const bytes = Buffer.from(await value.arrayBuffer());
      return [name, `(file ${value.name})${isUtf8(bytes) && !bytes.includes(0) ? `\n${bytes}` : ""}`];
    }),
  );
}

function formAsJson(fields: Field[]): string {
  // GitHub and Slack put their JSON in a form of this one field.
  if (fields.length === 1 && fields[0]?.[0] === "payload") return fields[0][1];
  const values = new Map<string, string[]>();
  for (const [name, value] of fields) if (!values.get(name)?.push(value)) values.set(name, [value]);
  return JSON.stringify(Object.fromEntries(Array.from(values, ([name, all]) => [name, all.length > 1 ? all : all[0]])));
}

function refuseAs(type: string): never {
  refuse("usage", `The body is not the ${oneLine(type)} that it says it is.`, "Correct the body or its Content-Type.");
}

/** A form as JSON, and any other body as the text that was sent. */
export async function readBody(body: Buffer, type = ""): Promise<string> {
  if (/^multipart\/form-data/i.test(type)) return formAsJson(await multipartFields(body, type));
  const fields = /^application\/x-www-form-urlencoded/i.test(type) && urlEncodedFields(body, type);
  if (fields) return formAsJson(fields);
  const text = textOf({ bytes: body, type });
  if (/^[^;]*[/+]json\s*(;|$)/i.test(type) && jsonOf(text) === undefined) refuseAs(type);
  return text;
}
