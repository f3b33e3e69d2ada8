import { inChatWords } from "../../adapters/channels/telegram/next-step.js";
import { closedAs } from "../../queue/format/item.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { showItem } from "../../queue/views/items.js";
import { HeartbeatError } from "../../system/error.js";
import { oneLine } from "../../system/text/text.js";
import { formatRelative } from "../../system/time/duration.js";
import { inZone } from "../../system/time/zone.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import { profileNames } from "../../workspace/settings/profiles.js";
import { readPause } from "../../workspace/state/pause.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Addition, Reminder } from "../actions/add.js";
import { addItem, addReminder } from "../actions/add.js";
import { kill, pause, resume, snooze } from "../actions/brakes.js";
import { answerItem, approveItem, cancelItem, retryItem } from "../actions/item-actions.js";
import { readyNow } from "../actions/run-now.js";
import { killAll, pauseAll, resumeAll } from "../actions/shared-brakes.js";
import { undoItem } from "../actions/undo.js";
import { wakeForReminder } from "../chain/detach.js";
import { readReminder } from "./reminder-words.js";
import { digestReply, itemReply, listReply, type Reply, statusReply } from "./replies.js";

const HELP = `Write what you want done, and it is queued. Reply to a message to answer it or go on with it.

/queue [p0-p3] [agent] what to do
/remind call mum tomorrow 9am
/status, /list, /digest
/show ID, /run ID, /undo ID
/approve ID, /retry ID, /cancel ID
/answer ID text
/snooze [how long]
/pause [all] [until when], /kill [all], /resume [all]`;

const NOD = /^(ok(ay)?|yes|thanks?( you)?|thx|great|done|👍|🙏)[.! ]*$/iu;

/** What the owner said, without the bot's name. */
export interface Said {
  text: string;
  /** Names the message, so that it takes effect once. */
  via: string;
  source: string;
  /** The item of the message that this one replies to. */
  about?: string | undefined;
}

type Command = (workspace: Workspace, rest: string, said: Said) => Reply | Promise<Reply>;

const BY = "the owner, in Telegram";

/** The first word, and the rest as it was typed. */
function firstWord(text: string): [string, string] {
  const [, word = "", rest = ""] = /^(\S*)\s*(.*)$/s.exec(text.trim()) ?? [];
  return [word, rest];
}

function queued(workspace: Workspace, id: string, text: string): Reply {
  const held = readPause(workspace) ? "\nIt waits for /resume." : "";
  return { text: text + held, item: id, buttons: { Cancel: `/cancel ${id}` } };
}

async function add(
  workspace: Workspace,
  typed: string,
  { source }: Said,
  fields: Partial<Addition> = {},
): Promise<Reply> {
  const [line = "", ...more] = typed.split("\n");
  const isLong = line.length > 200;
  const words = { title: isLong ? oneLine(line, 200) : line, prompt: isLong ? typed : more.join("\n").trim() };
  const id = await addItem(workspace, { ...words, ...fields }, { by: BY, source });
  return queued(workspace, id, `Queued ${id}: ${oneLine(line, 100)}`);
}

/** Only a priority and an agent can be set. All else is the title and the prompt, whatever it looks like. */
function queue(workspace: Workspace, typed: string, said: Said): Promise<Reply> {
  const [maybePriority, afterPriority] = firstWord(typed);
  const priority = /^p[0-3]$/i.test(maybePriority) ? maybePriority : undefined;
  const [maybeAgent, afterAgent] = firstWord(priority ? afterPriority : typed);
  const agent = afterAgent && profileNames(workspace).includes(maybeAgent) ? maybeAgent : undefined;
  return add(workspace, agent ? afterAgent : priority ? afterPriority : typed, said, { priority, agent });
}

async function remind(workspace: Workspace, reminder: Reminder, { source }: Said): Promise<Reply> {
  const zone = readSnapshot(workspace).settings.timezone;
  const id = await addReminder(workspace, reminder, { by: BY, source });
  const at = readSnapshot(workspace).queue.byId.get(id)?.at ?? undefined;
  await wakeForReminder(workspace, at);
  const when = at ? `on ${inZone(at, zone).setLocale("en").toFormat("ccc d LLL 'at' HH:mm")}` : reminder.every;
  return { text: `I will remind you ${when}: ${reminder.title}`, item: id, buttons: { Cancel: `/cancel ${id}` } };
}

async function answer(workspace: Workspace, id: string, text: string, { via, source }: Said): Promise<Reply> {
  if (!text) return { text: "What is your answer? Reply to this message.", item: id };
  const taker = await answerItem(workspace, id, text, { via, source });
  if (taker === id) return { text: `Answered ${id}. The work goes on.`, item: id };
  return queued(workspace, taker, `Queued ${taker}, which goes on from ${id}.`);
}

/** A command about one item: the one that it names, or else the one that it replies to. */
function onItem(act: (workspace: Workspace, id: string, rest: string, said: Said) => Promise<Reply | string>): Command {
  return async (workspace, typed, said) => {
    const [named, rest] = firstWord(typed);
    const id = named || said.about;
    if (!id) return { text: "Which one? Put its id after the command. /list shows the ids." };
    const reply = await act(workspace, id, rest, said);
    return typeof reply === "string" ? { text: reply, item: id } : reply;
  };
}

const COMMANDS: Record<string, Command> = {
  queue,
  remind: (workspace, rest, said) =>
    remind(workspace, readReminder(rest, readSnapshot(workspace).settings.timezone, workspace.now()), said),
  status: statusReply,
  list: listReply,
  digest: digestReply,
  show: onItem(itemReply),
  answer: onItem(answer),
  approve: onItem(async (workspace, id, rest, { via }) => {
    await approveItem(workspace, id, { via, seen: /^#(\w+)$/.exec(rest)?.[1] });
    return `Approved ${id}.`;
  }),
  retry: onItem((workspace, id, _, { via }) => retryItem(workspace, id, { via }).then(() => `Retrying ${id}.`)),
  cancel: onItem(async (workspace, id, _, { via }) => {
    // A Cancel button stays in the chat after the work has ended.
    const item = readSnapshot(workspace).queue.byId.get(id);
    if (item && closedAs(item) === "done") return `${id} is done already.`;
    await cancelItem(workspace, id, { via });
    return `Cancelled ${id}.`;
  }),
  undo: onItem((workspace, id, _, { via }) => undoItem(workspace, id, { via })),
  run: onItem(async (workspace, name) => {
    const id = await readyNow(workspace, name);
    return queued(workspace, id, `${id} is ready to start.`);
  }),
  snooze(workspace, rest, said) {
    const item = said.about ? readSnapshot(workspace).queue.byId.get(said.about) : undefined;
    if (!item?.remind) return { text: snooze(workspace, rest.split(/\s+/)) };
    return remind(workspace, { title: item.title, at: rest.replace(/^(for|until) /i, "") || "1h" }, said);
  },
  async resume(workspace, rest) {
    const wasHeld = await (/^all$/i.test(rest) ? resumeAll : resume)(workspace);
    if (readPause(workspace)) return { text: "All hosts are still paused.", buttons: { "Resume all": "/resume all" } };
    return { text: wasHeld ? "Resumed." : "It was not paused." };
  },
  async pause(workspace, rest) {
    // "all day" is a span.
    const [all = ""] = /^all(?! (day|night|week))\b\s*/i.exec(rest) ?? [];
    const until = await (all ? pauseAll : pause)(workspace, rest.slice(all.length) || undefined);
    const end = until ? `. It goes on ${formatRelative(until, workspace.now())}.` : ` until /resume${all && " all"}.`;
    if (all || !lastGoodSettings(workspace).sync) return { text: `Paused${all && " on all hosts"}${end}` };
    return { text: `Paused on this host${end}`, buttons: { "Pause all hosts": "/pause all" } };
  },
  async kill(workspace, rest) {
    const isAll = /^all$/i.test(rest);
    const ids = await (isAll ? killAll : kill)(workspace);
    const here = ids.length > 0 ? `Stopped ${ids.join(", ")}.` : "No item was running here.";
    return { text: `${here} ${isAll ? "All hosts stop, until /resume all." : "Paused until /resume."}` };
  },
};

/** A mere "thanks" starts no work, and a mere "yes" neither approves a plan nor sends it back. */
async function hear(workspace: Workspace, text: string, said: Said): Promise<Reply> {
  const { about } = said;
  if (!about)
    return NOD.test(text)
      ? { text: "Nothing was queued. To answer a message, reply to it." }
      : add(workspace, text, said);
  const { status, mark, every } = await showItem(workspace, about);
  if (NOD.test(text) && status === "done") return { text: "👍" };
  if (NOD.test(text) && status === "review")
    return { text: `Approve ${about}?`, item: about, buttons: { Approve: `/approve ${about} #${mark}` } };
  if (every || ["ready", "waiting", "running"].includes(status))
    return {
      text: `${about} has no result or question yet, so that was not passed on. Reply when it has.`,
      item: about,
    };
  return answer(workspace, about, text, said);
}

/** Carries out a chat message and gives the reply. */
export async function replyTo(workspace: Workspace, said: Said): Promise<Reply> {
  const [word, rest] = firstWord(said.text);
  const [, typed, id = ""] = /^\/([a-z]+)(?:_(\w+))?$/i.exec(word) ?? [];
  const name = typed?.toLowerCase();
  try {
    if (!name) return await hear(workspace, said.text.trim(), said);
    const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
    return command ? await command(workspace, `${id} ${rest}`.trim(), said) : { text: HELP };
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    return {
      text: inChatWords(error.message)
        .replace(/^--\w+:? /, "")
        .replace("Next: heartbeat ", "Next: /"),
    };
  }
}
