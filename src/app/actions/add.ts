import type { NewItem } from "../../queue/format/edit.js";
import { FIELD_NAMES, readField, spelled } from "../../queue/format/fields.js";
import { itemsAndRoutines } from "../../queue/format/parse.js";
import { MAX_PROMPT_LENGTH } from "../../queue/format/read-item.js";
import { itemFinder, newIdMaker } from "../../queue/store/archive.js";
import { changeQueue, noChange } from "../../queue/store/change-queue.js";
import type { Snapshot } from "../../queue/store/snapshot.js";
import { noSuchItem } from "../../queue/views/items.js";
import { inPlace, refuse } from "../../system/error.js";
import { doubtInMoment, parseMoment } from "../../system/time/moment.js";
import { doubtInSchedule } from "../../system/time/schedule.js";
import type { Doubt } from "../../system/time/time-of-day.js";
import { formatExact } from "../../system/time/zone.js";
import { unknownChannel } from "../../workspace/settings/channel-settings.js";
import { readProfile } from "../../workspace/settings/profiles.js";
import { channelNames, DIGEST_ONLY, OWNERS_FIELDS } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";

/** An item's fields as a person types them. */
export type Addition = { title: string; prompt?: string | undefined } & {
  [Name in (typeof OWNERS_FIELDS)[number]]?: string | undefined;
};

/** A time with minutes, such as 5:30, is also how a 24-hour clock is written, so it is let through. */
function refuseBareHour(flag: string, typed: string | undefined, doubt: Doubt | undefined): void {
  if (doubt?.hour.length !== 1) return;
  const remedy = `Write ${doubt.hour}am or ${doubt.hour}pm.`;
  refuse("usage", `${flag} "${typed}" could be in the morning or the afternoon.`, remedy);
}

function itemFor(workspace: Workspace, snapshot: Snapshot, addition: Addition): NewItem {
  const { queue } = snapshot;
  const { title, prompt = "" } = addition;
  if (title.trim() === "") refuse("usage", "The title is empty.", "Say what is to be done.");
  if (title.length > 2000) refuse("usage", "The title is over 2,000 characters.", "Put the rest in the prompt.");
  if (prompt.length > MAX_PROMPT_LENGTH)
    refuse("usage", "The prompt is over 100,000 characters.", "Put it in a file and name that.");
  if (addition.run && addition.agent)
    refuse("usage", "An item has either a command or an agent.", "Leave out --run or --agent.");

  if (addition.gate && !addition.every) refuse("usage", "--gate belongs to a routine.", "Add --every.");
  if (addition.skipAfter && !addition.every && !addition.at)
    refuse("usage", "--skip-after needs a time to count from.", "Add --every or --at.");
  const item: NewItem = { id: newIdMaker(workspace, queue)(), title, prompt };
  for (const name of FIELD_NAMES) {
    const typed = OWNERS_FIELDS.some((each) => each === name) ? addition[name as keyof Addition] : undefined;
    if (typed === undefined) continue;
    if (typed.trim() === "" || typed.includes("\r"))
      refuse("usage", `--${spelled(name)} is empty or has a carriage return.`, "Correct it, or leave it out.");
    const read = (): unknown =>
      name === "at" ? parseMoment(typed, queue.zone, workspace.now()) : readField(name, typed.trim(), queue.zone);
    Object.assign(item, { [name]: inPlace(`--${spelled(name)}`, "usage", read) });
  }
  if (addition.at) refuseBareHour("--at", addition.at, doubtInMoment(addition.at));
  if (item.every) refuseBareHour("--every", item.every, doubtInSchedule(item.every));
  const names = channelNames(item.notify === DIGEST_ONLY ? null : item.notify) ?? [];
  const problem = unknownChannel(snapshot.settings, names);
  if (problem) refuse("usage", `--notify ${problem}`);
  if (item.remind) item.remind = item.every ?? formatExact(item.at ?? 0, queue.zone);
  const find = itemFinder(workspace, queue);
  const unknown = item.after?.find((id) => !find(id));
  if (unknown) throw noSuchItem(unknown);
  const { agent } = item;
  if (agent) inPlace("--agent:", "usage", () => readProfile(workspace, agent));
  return item;
}

/** Queues an item, or with `every` a routine, and gives its id. An item with a `source` is queued once. */
export async function addItem(
  workspace: Workspace,
  addition: Addition,
  { by = "the owner", source }: { by?: string; source?: string } = {},
): Promise<string> {
  const { id } = await changeQueue(workspace, (snapshot) => {
    const earlier = source && itemsAndRoutines(snapshot.queue).find((item) => item.source === source)?.id;
    if (earlier) return { id: earlier, ...noChange() };
    const item = { ...itemFor(workspace, snapshot, addition), source: source ?? null };
    return {
      id: item.id,
      edits: [{ op: "add", item }],
      events: [{ type: "queued", item: item.id, title: item.title, by }],
    };
  });
  return id;
}

export type Reminder = Pick<Addition, "title" | "prompt" | "at" | "every" | "notify">;

/** Queues a message to the owner for a time or a schedule, which calls no model. */
export function addReminder(
  workspace: Workspace,
  reminder: Reminder,
  origin?: { by?: string; source?: string },
): Promise<string> {
  const { title, prompt, at, every, notify } = reminder;
  if (Boolean(at) === Boolean(every))
    refuse(
      "usage",
      "A reminder needs either a time or a schedule.",
      'Give --at "tomorrow 9am" or --every "mondays at 9am".',
    );
  return addItem(workspace, { title, prompt, at, every, notify, remind: at ?? every }, origin);
}
