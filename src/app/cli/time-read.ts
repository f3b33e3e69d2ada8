import { nextRunOf, routineNamed } from "../../queue/readiness/routines.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { formatRelative, MINUTE } from "../../system/time/duration.js";
import { doubtInMoment } from "../../system/time/moment.js";
import { doubtInSchedule, nextSlot, parseSchedule } from "../../system/time/schedule.js";
import { inEnglish } from "../../system/time/schedule-english.js";
import { doubtWarning } from "../../system/time/time-of-day.js";
import { inZone } from "../../system/time/zone.js";
import type { Workspace } from "../../workspace/workspace.js";
import type { Addition } from "../actions/add.js";
import { remark, warn } from "./print.js";

/** Says on stderr what became of the `--at` and `--every` of a new item. */
export function sayTimeRead(workspace: Workspace, id: string, typed: Pick<Addition, "at" | "every">): void {
  if (!typed.at && !typed.every) return;
  const { queue } = readSnapshot(workspace);
  const item = routineNamed(queue, id) ?? queue.byId.get(id);
  const now = workspace.now();
  const spell = (time: number): string =>
    `${inZone(time, queue.zone).toFormat("ccc yyyy-MM-dd HH:mm")} ${queue.zone}, ${formatRelative(time, now)}`;

  if (typed.at && item?.at) {
    remark(`Read "${typed.at}" as ${spell(item.at)}.`);
    const doubt = doubtInMoment(typed.at);
    if (doubt) warn(doubtWarning(typed.at, doubt));
    if (item.at < now - MINUTE)
      warn(
        `That is in the past, so ${item.every ? "it delays nothing" : "it is due now"}. If it is a slip, run: heartbeat cancel ${id}`,
      );
  }
  if (item?.every) {
    const schedule = parseSchedule(item.every);
    const start = Math.max(now, (item.at ?? 0) - 1);
    const first =
      schedule.kind === "cron" && start > now
        ? nextSlot(schedule, start, queue.zone)
        : nextRunOf(workspace, item, queue.zone);
    const english = inEnglish(schedule).replace(/^\w/, (letter) => letter.toLowerCase());
    remark(
      `Read "${item.every}" as: ${english}. First run: ${first > workspace.now() ? spell(first) : "at the next pulse"}.`,
    );
    const doubt = doubtInSchedule(item.every);
    if (doubt) warn(doubtWarning(item.every, doubt));
  }
}
