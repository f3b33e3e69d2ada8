import { createReadStream, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { errnoOf, explain, refuse } from "../../../system/error.js";
import { readBytes, unlessMissing, writeAtomically } from "../../../system/files/files.js";
import type { Mail } from "../../../system/text/mail.js";
import { decodeAnyMail, MAILS_PER_RUN, mailLines, RUN_TIME_MS, unreadableMail } from "./mail-line.js";

const MAX_MEGABYTES = 4;
const MAX_BYTES = MAX_MEGABYTES * 2 ** 20;

/** Undefined for what is no file, or what a mail program has just moved to cur/. */
async function readMailFile(path: string): Promise<Mail | undefined> {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return undefined;
    const mail = await decodeAnyMail(await buffer(createReadStream(path, { end: MAX_BYTES - 1 })));
    if (stats.size <= MAX_BYTES) return mail;
    return { ...mail, body: `(Only its first ${MAX_MEGABYTES} MB were read.) ${mail.body}` };
  } catch (error) {
    return errnoOf(error) === "ENOENT" ? undefined : unreadableMail(explain(error));
  }
}

/** `watch maildir FOLDER`: a line for each mail in new/ that has not had one. */
export async function watchMaildir([folder = ""]: string[], state: string): Promise<string[]> {
  const [inbox, memory] = [join(folder, "new"), join(state, "reported")];
  const names =
    unlessMissing(() => readdirSync(inbox)) ??
    refuse("file", `There is no folder ${inbox}.`, "Name the Maildir itself, which holds new/ and cur/.");
  const known = new Set(readBytes(memory)?.toString().split("\n"));
  const fresh = names.filter((name) => !name.startsWith(".") && !known.has(name)).sort();
  const deadline = Date.now() + RUN_TIME_MS;
  const lines: string[] = [];
  for (const name of fresh) {
    const mail = await readMailFile(join(inbox, name));
    if (mail) lines.push(...mailLines(name, mail));
    known.add(name);
    if (lines.length >= MAILS_PER_RUN || Date.now() > deadline) break;
  }
  if (fresh.length > 0) writeAtomically(memory, names.filter((name) => known.has(name)).join("\n"));
  return lines;
}
