import { join } from "node:path";
import { digestDay, isDigestDue, readLastDigest, writeLastDigest } from "../queue/readiness/digest-day.js";
import { changeQueue, noChange } from "../queue/store/change-queue.js";
import { writeAtomically } from "../system/files/files.js";
import { DAY } from "../system/time/duration.js";
import { inZone } from "../system/time/zone.js";
import { record } from "../workspace/journal/journal.js";
import { logOf } from "../workspace/journal/log.js";
import { withLock } from "../workspace/locks.js";
import { lastGoodSettings } from "../workspace/settings/last-good-settings.js";
import type { Settings } from "../workspace/settings/settings.js";
import { ownRecordWith } from "../workspace/state/hosts.js";
import { queueMessage } from "../workspace/state/outbox.js";
import { stateFolder } from "../workspace/state/state.js";
import type { Workspace } from "../workspace/workspace.js";
import { archiveFinished } from "./archive-finished.js";
import { cleanUpState } from "./clean-up-state.js";
import { digestOf } from "./digest.js";
import { digestButtons, digestText } from "./digest-text.js";
import { proposeGates } from "./gates/propose.js";
import { proposeMutes } from "./propose-mutes.js";
import { writeReflection } from "./reflection.js";

export interface ReflectOptions {
  /** Reflects now, whether or not the day's digest is due. */
  byHand?: boolean | undefined;
  dryRun?: boolean | undefined;
}

/** With sync, the day's digest is sent by the host whose claim to it is pushed first. */
async function claimDigest(workspace: Workspace, settings: Settings): Promise<boolean> {
  if (!settings.sync) return true;
  const { isOurs } = await changeQueue(workspace, () => {
    const digest = { day: digestDay(settings, workspace.now()), until: workspace.now() };
    const isOurs = isDigestDue(workspace, settings);
    const files = isOurs ? ownRecordWith(workspace, settings, () => ({ digest })) : {};
    return { ...noChange(), files, isOurs, exclusive: true, subject: `Claim the digest of ${digest.day}` };
  });
  return isOurs;
}

async function composeDigest(
  workspace: Workspace,
  since: number,
): Promise<{ text: string; buttons: Record<string, string>; until: number }> {
  const reflection = await writeReflection(workspace, digestOf(workspace, since));
  // Gathered again, to include the reflection's own cost. This millisecond is not over, so it is the next digest's.
  const until = workspace.now();
  const digest = digestOf(workspace, since, until);
  return { text: workspace.mask(digestText(digest, reflection)), buttons: digestButtons(digest), until };
}

/** Sends the digest of the time since the last one, and tidies up. A daily one is named for its `day`. */
async function sendDigest(workspace: Workspace, settings: Settings, day?: string): Promise<string> {
  const last = readLastDigest(workspace, settings);
  // A proposal that cannot be made today, as during a rebase, must not hold back the digest.
  await proposeMutes(workspace).catch((error) => logOf(workspace).warn({ err: error }, "No mute was proposed"));
  await proposeGates(workspace).catch((error) => logOf(workspace).warn({ err: error }, "No gate was proposed"));
  const { text, buttons, until } = await composeDigest(workspace, last.until);

  const name = day ?? inZone(until, settings.timezone).toFormat("yyyy-MM-dd-HHmm");
  writeAtomically(join(stateFolder(workspace, "digests"), `${name}.txt`), `${text}\n`);
  queueMessage(workspace, { kind: "digest", text, buttons }, day && `digest-${day}`);
  writeLastDigest(workspace, { day: day ?? last.day, until });
  record(workspace, { type: "digest", text, since: new Date(last.until).toISOString() });

  await archiveFinished(workspace);
  // After a long gap the clock may be wrong, and all would look old. Tomorrow is soon enough.
  if (!day || until - last.until < 7 * DAY) await cleanUpState(workspace);
  return text;
}

/** The digest stage. Gives the digest's text, unless none was due. */
export async function reflect(
  workspace: Workspace,
  { byHand, dryRun }: ReflectOptions = {},
): Promise<string | undefined> {
  const settings = lastGoodSettings(workspace);
  if (!byHand && !isDigestDue(workspace, settings)) return undefined;
  if (dryRun) return (await composeDigest(workspace, readLastDigest(workspace, settings).until)).text;
  return withLock(workspace, "reflect", async () => {
    // Asked again, since another process may have sent it while this one waited for the lock.
    const isDaily = isDigestDue(workspace, settings) && (await claimDigest(workspace, settings));
    if (isDaily) return sendDigest(workspace, settings, digestDay(settings, workspace.now()));
    return byHand ? sendDigest(workspace, settings) : undefined;
  });
}
