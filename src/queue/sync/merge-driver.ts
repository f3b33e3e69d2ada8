import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { ownCommand } from "../../system/installation.js";
import { shellQuote } from "../../system/text/text.js";
import { gitOf, repositoryOf } from "../../workspace/git/git.js";
import type { Workspace } from "../../workspace/workspace.js";

/** Makes a plain `git pull` in this clone merge the queue as heartbeat does. It changes nothing that is committed. */
export async function installMergeDriver(workspace: Workspace): Promise<void> {
  const { commonDir, prefix } = await repositoryOf(workspace);
  const command = ownCommand(workspace.dir, "merge-driver").map((word) => shellQuote(word).replaceAll("%", "%%"));
  const git = gitOf(workspace);
  await git("config", "merge.heartbeat.name", "heartbeat's merge by item and field");
  await git("config", "merge.heartbeat.driver", `${command.join(" ")} %O %A %B`);

  const path = join(commonDir, "info", "attributes");
  const present = readBytes(path)?.toString().split("\n") ?? [];
  const drivers = { "HEARTBEAT.md": "heartbeat", "archive/*.md": "heartbeat", "memory/*.md": "union" };
  const lines = Object.entries(drivers).map(
    ([pattern, driver]) => `${JSON.stringify(`/${prefix}${pattern}`)} merge=${driver}`,
  );
  mkdirSync(join(commonDir, "info"), { recursive: true });
  for (const line of lines.filter((each) => !present.includes(each))) appendFileSync(path, `\n${line}\n`);
}
