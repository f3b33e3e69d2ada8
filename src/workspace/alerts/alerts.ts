import { basename } from "node:path";
import { hashOf } from "../../system/hash.js";
import { clip } from "../../system/text/text.js";
import { record } from "../journal/journal.js";
import { queueMessage } from "../state/outbox.js";
import type { Alert, Message, NoticeKind } from "../state/shapes.js";
import { damageFound, REBUILT, setAsideDamaged } from "../state/state-file.js";
import { stored } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import type { Sighting, Transition } from "./episode.js";
import { asTimePasses, whenSeen, wordingOf } from "./episode.js";

export type Notice = Pick<Message, "text" | "urgent" | "buttons" | "about" | "to" | "item" | "source" | "markdown"> & {
  kind: NoticeKind;
};

/** A trouble needs the owner unless it says otherwise. */
export type AlertNotice = Omit<Sighting, "key">;

export function notify(workspace: Workspace, notice: Notice): void {
  queueMessage(workspace, notice);
  record(workspace, { type: "notice", text: notice.text, kind: notice.kind });
}

function fileNameOf(key: string): string {
  return /^[a-z]+$/.test(key) ? key : hashOf(key);
}

/** What the owner types to snooze it. */
function alertId({ key }: Pick<Alert, "key">): string {
  return hashOf(key).slice(0, 5);
}

function readEpisode(workspace: Workspace, key: string): Alert | undefined {
  return stored.alerts.at(fileNameOf(key)).read(workspace);
}

function apply(workspace: Workspace, key: string, known: Alert | undefined, { say, alert }: Transition): void {
  if (say && alert) {
    const { urgent, about, to } = alert;
    const text = wordingOf(say, alert, workspace.now());
    const kind = say === "resolved" && alert.kind === "trouble" ? "alert" : alert.kind;
    const alerts = alert.needsOwner && say !== "resolved" ? [alertId(alert)] : [];
    queueMessage(workspace, { kind, text, urgent: urgent && say !== "still", about, to, alerts });
    // The digest tells of an episode once: by its end, or as a problem while it lasts.
    record(workspace, { type: "notice", text, kind, about: say === "started" || say === "resolved" ? undefined : key });
  }
  if (!alert) forgetAlert(workspace, key);
  else if (JSON.stringify(alert) !== JSON.stringify(known)) stored.alerts.at(fileNameOf(key)).write(workspace, alert);
}

/** Starts an episode, or goes on with the one that `key` has. Says whether the owner is told. */
export function raiseAlert(workspace: Workspace, key: string, notice: AlertNotice): boolean {
  const known = readEpisode(workspace, key);
  const sighting = { needsOwner: notice.kind === "trouble", ...notice, key, text: workspace.mask(notice.text) };
  const transition = whenSeen(known, sighting, workspace.now());
  apply(workspace, key, known, transition);
  return transition.say !== undefined;
}

/** Reports a trouble, which `status` shows until it is cleared. One that is `passing` needs nobody. */
export function raiseTrouble(workspace: Workspace, key: string, text: string, passing?: "passing"): void {
  raiseAlert(workspace, key, { text, kind: "trouble", needsOwner: !passing });
}

function isFiring(alert: Alert | undefined): boolean {
  return alert !== undefined && alert.clearedAt === undefined;
}

export function isRaised(workspace: Workspace, key: string): boolean {
  return isFiring(readEpisode(workspace, key));
}

export function clearAlert(workspace: Workspace, key: string): void {
  const known = readEpisode(workspace, key);
  if (known && isFiring(known)) apply(workspace, key, known, { alert: { ...known, clearedAt: workspace.now() } });
}

/** Ends an episode without a word, as when what it was about has been removed. */
export function forgetAlert(workspace: Workspace, key: string): void {
  stored.alerts.at(fileNameOf(key)).remove(workspace);
}

export function readEpisodes(workspace: Workspace): Alert[] {
  return stored.alerts.readAll(workspace).sort((a, b) => a.since - b.since);
}

/** The alerts that are firing. */
export function readAlerts(workspace: Workspace): Alert[] {
  return readEpisodes(workspace).filter(isFiring);
}

/** Repeats and resolves what is due. */
export function advanceAlerts(workspace: Workspace): void {
  for (const known of readEpisodes(workspace)) apply(workspace, known.key, known, asTimePasses(known, workspace.now()));
}

/** With no ids, snoozes all that would be repeated. Gives those that it found. */
export function snoozeAlerts(workspace: Workspace, ids: string[], until: number): Alert[] {
  const chosen = readEpisodes(workspace).filter((alert) =>
    ids.length > 0 ? ids.includes(alertId(alert)) : alert.needsOwner && !alert.resolved,
  );
  for (const known of chosen) apply(workspace, known.key, known, { alert: { ...known, snoozedUntil: until } });
  return chosen;
}

/** Makes these the only alerts whose key starts with `family`. */
export function replaceAlerts(workspace: Workspace, family: string, notices: Map<string, AlertNotice>): void {
  for (const { key } of readAlerts(workspace)) {
    if (key.startsWith(family) && !notices.has(key.slice(family.length))) clearAlert(workspace, key);
  }
  for (const [key, notice] of notices) raiseAlert(workspace, family + key, notice);
}

/** Tells the owner of the damaged state that this process has met, and sets it aside. */
export function reportDamage(workspace: Workspace): void {
  const lines = damageFound(workspace)
    .filter(({ consequence }) => consequence !== REBUILT)
    .map(
      ({ name, consequence }) =>
        `.heartbeat/${name} was damaged, and is kept as ${basename(name)}.damaged. ${consequence}`,
    );
  if (lines.length > 0) notify(workspace, { kind: "alert", text: clip(lines.join("\n"), 1500) });
  setAsideDamaged(workspace);
}
