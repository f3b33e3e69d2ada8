import { relative, resolve } from "node:path";
import { NoQueue, readSnapshot } from "../../../../queue/store/snapshot.js";
import { explain } from "../../../../system/error.js";
import { count, dollars, shellQuote } from "../../../../system/text/text.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { initWorkspace } from "../../../setup/init.js";
import type { Invocation } from "../../invocation.js";
import { paint, print, warn } from "../../print.js";
import { table } from "../../table.js";

function printSettings(workspace: Workspace, wanted: string | undefined): void {
  const { runner, budget } = readSnapshot(workspace).settings;
  if (wanted && wanted !== runner.type)
    warn(`HEARTBEAT.md was left as it is. Write "runner: ${wanted}" in its front matter.`);
  print(
    runner.type === "rules"
      ? 'The runner is "rules": no model, no cost. Commands run; for agents, set "runner: claude" in HEARTBEAT.md.'
      : `The runner is "${runner.type}".`,
    `The budget is ${dollars(budget.day)} a day. It bounds every agent, whatever its own budget in prompts/agents/ says.`,
  );
}

export async function init({ dir = ".", args, options }: Invocation<{ runner?: string }>): Promise<void> {
  const { workspace, created, kept } = await initWorkspace(resolve(dir, args[0] ?? "."), {
    runner: options.runner,
    onEvent: (entry) => entry.type === "notice" && warn(entry.text),
  });
  const untouched =
    kept.length > 0 ? ` Left as they were: ${kept.length > 4 ? count(kept.length, "file") : kept.join(", ")}.` : "";
  print(
    created.length > 0
      ? `Made a workspace in ${workspace.dir}.${untouched}`
      : `${workspace.dir} is a workspace already. Nothing was changed.`,
  );
  try {
    printSettings(workspace, options.runner);
  } catch (error) {
    return error instanceof NoQueue ? (await import("./import.js")).offerImport(workspace) : warn(explain(error));
  }
  const there = relative(process.cwd(), workspace.dir);
  const steps = [
    ...(there ? [[`cd ${shellQuote(there.startsWith("..") ? workspace.dir : there)}`, ""]] : []),
    ["heartbeat add hello --run 'echo hi'", "queue something"],
    ["heartbeat tick", "run it now"],
    ["heartbeat install", "pulse every five minutes from now on"],
  ];
  print(
    "",
    "Next:",
    ...table(
      steps.map(([command = "", meaning = ""]) => [command, paint("dim", meaning && `# ${meaning}`)]),
      "  ",
    ),
  );
}
