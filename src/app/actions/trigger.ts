import { HeartbeatError, refuse } from "../../system/error.js";
import { hashOf, randomToken } from "../../system/hash.js";
import { decodeText } from "../../system/text/encoding.js";
import { looksLikeMail, readMail } from "../../system/text/mail.js";
import { abridge } from "../../system/text/text.js";
import { record } from "../../workspace/journal/journal.js";
import { seal } from "../../workspace/secrets.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { SOURCE_NAME, type SourceSetting, sourceNamed } from "../../workspace/settings/source-settings.js";
import { formatSource, shortKey } from "../../workspace/source.js";
import { noteEventTaken, wasEventTaken } from "../../workspace/state/event-keys.js";
import { isSpooled, roomInSpool, spool } from "../../workspace/state/spool.js";
import type { Workspace } from "../../workspace/workspace.js";

export const MAX_EVENT_BYTES = 2 ** 20;

/** A command gets its event whole or not at all, and an item's prompt is limited. */
const MAX_FOR_COMMAND = 90_000;
const MAX_EVIDENCE = 20_000;

export interface EventKeys {
  key?: string | undefined;
  /** A second key that is remembered for the same event. */
  alias?: string | undefined;
  /** What an earlier release would have stored the event under. It is looked up, but not remembered. */
  formerKey?: string | undefined;
}

export interface Incoming extends EventKeys {
  name: string;
  setting: SourceSetting;
  text: string;
}

export class EventTooLarge extends HeartbeatError {
  constructor(limit: string) {
    super("usage", `The event is over the limit of ${limit}.`, "Send a summary, or a link to the rest.");
  }
}

/** Puts an event on disk. Says whether it is new; one with a key that was seen before is dropped. */
export function spoolEvent(workspace: Workspace, incoming: Incoming): boolean {
  const { name, setting, key = randomToken(), alias, formerKey, text } = incoming;
  if (!SOURCE_NAME.test(name)) refuse("usage", `"${name}" is not a source's name.`, "Use letters, digits, - and _.");
  const sourceOf = (each: string): string => formatSource({ kind: "event", name, key: shortKey(workspace.mask(each)) });
  const source = sourceOf(key);
  const own = alias ? [sourceOf(alias), source] : [source];
  const isTaken = (each: string): boolean => wasEventTaken(workspace, hashOf(each));
  const noteKeys = (): void => {
    for (const each of own) if (!isTaken(each)) noteEventTaken(workspace, hashOf(each), each);
  };
  const id = hashOf(source);
  const predicate = formatSource({ kind: "event", name });
  const masked = workspace.mask(text.trimEnd());
  const into = [...(formerKey ? [sourceOf(formerKey)] : []), source, ...own].find(isTaken);
  if (into) {
    record(workspace, { type: "folded", predicate, source, into, evidence: abridge(masked, 1000), count: 1 });
    noteKeys();
    return false;
  }
  const { route, agent, priority, repo, run, autonomy } = setting;
  if (run && text.length > MAX_FOR_COMMAND) throw new EventTooLarge("90,000 characters for a source with a command");
  if (roomInSpool(workspace, predicate) === 0) {
    refuse(
      "busy",
      `Too many events from ${name} are waiting for triage, so this one was not taken.`,
      'Send it again later; "heartbeat status" says why.',
    );
  }

  // The key is noted last. After a crash before that the sender tries again, and the item's source shows the double.
  if (!isSpooled(workspace, source)) {
    const evidence = run ? masked : abridge(masked, MAX_EVIDENCE);
    record(workspace, { type: "finding", finding: id, predicate, source, evidence: abridge(evidence) });
    spool(workspace, {
      id,
      predicate,
      source,
      evidence,
      policy: { route, agent, priority, repo, run, autonomy, notify: setting.notify },
      at: workspace.now(),
      position: 0,
      unremembered: true,
      sealed: run && masked !== text.trimEnd() ? seal(workspace.mask, text.trimEnd()) : undefined,
    });
  }
  noteKeys();
  return true;
}

/** An event as it came on stdin: a mail, or any text. */
export async function spoolInput(
  workspace: Workspace,
  name: string,
  bytes: Buffer,
  key: string | undefined,
): Promise<boolean> {
  const isMail = looksLikeMail(bytes);
  // Mail is larger for its attachments, which are dropped.
  if (bytes.length > (isMail ? 32 : 1) * MAX_EVENT_BYTES) throw new EventTooLarge("1 MB, or 32 MB for mail");
  const read = isMail ? await readMail(bytes) : { text: decodeText(bytes, "stdin").text, key };
  const setting = sourceNamed(lastGoodSettings(workspace).sources, name);
  return spoolEvent(workspace, { name, setting, text: read.text, key: key || read.key });
}
