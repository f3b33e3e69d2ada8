import { join } from "node:path";
import type { ImapFlow } from "imapflow";
import { refuse } from "../../../system/error.js";
import { readBytes, writeAtomically } from "../../../system/files/files.js";
import { hashOf, randomToken } from "../../../system/hash.js";
import { type Account, type Folder, parseServer, withMailbox } from "./imap-connection.js";
import { fetchMails, refusalOf } from "./imap-messages.js";
import { advance, findUnreported, isPosition, type Listed, type Position, REMEMBERED } from "./imap-position.js";
import { MAILS_PER_RUN, mailLines, RUN_TIME_MS, unreadableMail } from "./mail-line.js";

const BATCH = 25;
const MAX_CONNECTIONS = 5;

function readAccount([server = "", user = "", folder = "INBOX", secret = "IMAP_PASSWORD"]: string[]): Account {
  // A password that was typed here by mistake is not repeated.
  if (!/^[A-Z_][A-Z\d_]*$/.test(secret))
    refuse("usage", '"secret" is not the name of a variable.', "Put the password in .env, under a name in capitals.");
  const password = process.env[secret];
  if (!password) refuse("settings", `${secret} is not set.`, `Add the line ${secret}='your password' to .env.`);
  return { server: parseServer(server), user, password, secret, folder };
}

function readPosition(path: string): Position | undefined {
  const bytes = readBytes(path);
  if (!bytes) return undefined;
  try {
    const position: unknown = JSON.parse(bytes.toString());
    if (isPosition(position)) return position;
  } catch {
    // Refused below, as a wrong shape is.
  }
  refuse("file", `${path} is damaged.`, "Delete it, and mail is reported from the next run on.");
}

/** `range` is of UIDs, or else of places in the folder. Without `envelope`, no message is opened. */
async function listMessages(client: ImapFlow, range: string, { uid = false, envelope = true }): Promise<Listed[]> {
  const listed: Listed[] = [];
  for await (const message of client.fetch(range, { internalDate: true, envelope }, { uid })) {
    if (!message.internalDate) continue;
    const { messageId, subject, date } = message.envelope ?? {};
    const fingerprint = envelope ? hashOf(messageId, subject, Number(date)) : randomToken();
    listed.push({ uid: message.uid, arrived: Number(new Date(message.internalDate)) || 0, fingerprint });
  }
  return listed.sort((a, b) => a.uid - b.uid);
}

async function addNewUids(client: ImapFlow, known: Position): Promise<Position> {
  // "N:*" always matches the last message, even when its UID is below N.
  const found = await client.fetchAll(`${known.lastUid + 1}:*`, { uid: true }, { uid: true });
  const uids = [...new Set(found.map(({ uid }) => uid))].filter((uid) => uid > known.lastUid).sort((a, b) => a - b);
  return { ...known, lastUid: uids.at(-1) ?? known.lastUid, waiting: [...known.waiting, ...uids] };
}

/** What a run has done so far, which outlasts a connection. */
interface Run {
  mailbox: string;
  deadline: number;
  position: Position | undefined;
  lines: string[];
  /** After a refusal, so many messages are fetched one by one, to find the damaged one. */
  suspects: number;
}

/** The position, with all new mail in its `waiting`. */
async function findNewMail(client: ImapFlow, { validity, size }: Folder, run: Run): Promise<Position> {
  const known = run.position;
  if (known?.validity === validity) return size > 0 ? addNewUids(client, known) : known;
  const range = `${known ? 1 : Math.max(1, size - REMEMBERED + 1)}:*`;
  const messages = size > 0 ? await listMessages(client, range, { envelope: run.suspects === 0 }) : [];
  const waiting = new Set(known ? findUnreported(known, messages).map(({ uid }) => uid) : []);
  const start = { mailbox: run.mailbox, validity, lastUid: messages.at(-1)?.uid ?? 0, arrived: 0, fingerprints: [] };
  const old = messages.filter(({ uid }) => !waiting.has(uid));
  return advance({ ...start, waiting: [...waiting] }, old, Date.now());
}

/** Reads on from the run's position. A refusal may cost the connection, so the caller then makes a new one. */
async function readOn(client: ImapFlow, folder: Folder, run: Run): Promise<"done" | "refused"> {
  const keyOf = (uid: number): string => `${folder.validity}/${uid}`;
  let batch: number[] = [];
  try {
    run.position = await findNewMail(client, folder, run);
    while (run.position.waiting.length > 0) {
      batch = run.position.waiting.slice(0, run.suspects > 0 ? 1 : BATCH);
      const mails = await fetchMails(client, batch);
      const listed = await listMessages(client, batch.join(), { uid: true });
      run.lines.push(...mails.flatMap(([uid, mail]) => mailLines(keyOf(uid), mail)));
      run.position = advance(
        { ...run.position, waiting: run.position.waiting.slice(batch.length) },
        listed,
        Date.now(),
      );
      run.suspects = Math.max(0, run.suspects - 1);
      if (run.lines.length >= MAILS_PER_RUN || Date.now() > run.deadline) break;
    }
    return "done";
  } catch (error) {
    const [said, uid] = [refusalOf(error), batch[0]];
    if (!said) throw error;
    if (run.suspects === 0) run.suspects = BATCH;
    else if (uid === undefined) throw error;
    else {
      run.lines.push(...mailLines(keyOf(uid), unreadableMail(`The server said: ${said}`)));
      run.position &&= { ...run.position, waiting: run.position.waiting.slice(1) };
    }
    return "refused";
  }
}

/** `watch imap SERVER USER FOLDER VARIABLE`: a line for each message that has come since the last run. */
export async function watchImap(args: string[], state: string): Promise<string[]> {
  const account = readAccount(args);
  const path = join(state, "position.json");
  const mailbox = hashOf(account.server.host, account.user, account.folder);
  const stored = readPosition(path);
  const position = stored?.mailbox === mailbox ? stored : undefined;
  const run: Run = { mailbox, position, deadline: Date.now() + RUN_TIME_MS, lines: [], suspects: 0 };
  for (let connections = 0; connections < MAX_CONNECTIONS; connections++) {
    if ((await withMailbox(account, (client, folder) => readOn(client, folder, run))) === "done") break;
    if (run.lines.length > 0 && Date.now() > run.deadline) break;
  }
  if (run.position && JSON.stringify(run.position) !== JSON.stringify(stored))
    writeAtomically(path, JSON.stringify(run.position));
  return run.lines;
}
