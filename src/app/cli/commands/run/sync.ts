import { readFileSync, writeFileSync } from "node:fs";
import { mapSides } from "../../../../queue/merge/merge-lines.js";
import { installMergeDriver } from "../../../../queue/sync/merge-driver.js";
import { mergeQueueFiles } from "../../../../queue/sync/merge-files.js";
import { sync as syncNow } from "../../../../queue/sync/sync.js";
import { refuse } from "../../../../system/error.js";
import { hostName } from "../../../../system/host-name.js";
import { readAlerts } from "../../../../workspace/alerts/alerts.js";
import { gitOf } from "../../../../workspace/git/git.js";
import { withLog } from "../../../../workspace/journal/log.js";
import { QUEUE_FILE } from "../../../../workspace/queue-file.js";
import { lastGoodSettings } from "../../../../workspace/settings/last-good-settings.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { withLiveLine } from "../../narrate.js";
import { workspaceToEdit } from "../../passive-workspace.js";
import { print, warn } from "../../print.js";

export async function sync(invocation: Invocation<{ installDriver?: boolean; takeOver?: boolean }>): Promise<void> {
  const workspace = await (invocation.options.takeOver ? workspaceOf : workspaceToEdit)(invocation);
  if (invocation.options.installDriver) {
    await installMergeDriver(workspace);
    return print('In this clone, "git pull" now merges HEARTBEAT.md by item and field.');
  }
  const remote = lastGoodSettings(workspace).sync?.remote;
  if (!remote) refuse("settings", "This workspace does not sync.", 'Add "sync: { remote: origin }" to HEARTBEAT.md.');
  const told = withLog({
    ...workspace,
    onEvent: (entry) => entry.type === "notice" && entry.kind === "alert" && warn(entry.text),
  });
  await withLiveLine(
    () => `Syncing with ${remote}`,
    () => syncNow(told, invocation.options),
  );
  const trouble = readAlerts(workspace).find(({ key }) => key === "sync" || key === "name");
  if (trouble) refuse("git", trouble.text);
  if (invocation.options.takeOver)
    print(`The name "${hostName(workspace.env)}" is this clone's. Any other that has it stops at its next pulse.`);
  print(`In step with ${remote}, at ${await gitOf(workspace)("rev-parse", "--short=7", "HEAD")}.`);
}

/** What git calls with the three versions. The result takes the place of ours. */
export async function mergeDriver(invocation: Invocation): Promise<void> {
  const [base = "", ours = "", theirs = ""] = invocation.args;
  const zone = lastGoodSettings(await workspaceToEdit(invocation)).timezone;
  const { bytes, conflicts } = mergeQueueFiles(
    mapSides({ base, ours, theirs }, (path) => readFileSync(path)),
    QUEUE_FILE,
    zone,
  );
  writeFileSync(ours, bytes);
  if (conflicts.length > 0) warn(`Both sides changed ${conflicts.join(", ")}. ${QUEUE_FILE} has both versions.`);
}
