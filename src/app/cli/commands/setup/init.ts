import { relative, resolve } from "node:path";
import { NoQueue, readSnapshot } from "../../../../queue/store/snapshot.js";
import { explain, refuse } from "../../../../system/error.js";
import { count, dollars, shellQuote } from "../../../../system/text/text.js";
import { QUEUE_FILE } from "../../../../workspace/queue-file.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import type { Dialogue } from "../../../setup/guide/dialogue.js";
import type { GuideFlags } from "../../../setup/guide/guide.js";
import { initWorkspace } from "../../../setup/init.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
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

function problemIn(workspace: Workspace): unknown {
  try {
    return void readSnapshot(workspace);
  } catch (error) {
    return error;
  }
}

function printNext(workspace: Workspace, commands: string[][]): void {
  const there = relative(process.cwd(), workspace.dir);
  const steps = [
    ...(there ? [[`cd ${shellQuote(there.startsWith("..") ? workspace.dir : there)}`, ""]] : []),
    ...commands,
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

const FIRST_COMMAND = [
  ["heartbeat add hello --run 'echo hi'", "queue something"],
  ["heartbeat tick", "run it now"],
];
const INSTALL = ["heartbeat install", "pulse every five minutes from now on"];

async function runGuide(dir: string, flags: GuideFlags, asks: boolean, isNew: boolean): Promise<void> {
  const { guide, isScheduled } = await import("../../../setup/guide/guide.js");
  const workspace = await stoppableWorkspaceOf({ dir });
  const terminal = asks ? (await import("../../../setup/guide/terminal.js")).openTerminal(workspace.signal) : undefined;
  const dialogue: Dialogue = terminal ?? { say: (text) => print(paint(undefined, text)), warn };
  const close = terminal?.close ?? warn;
  try {
    const { failed, wantsPulse } = await guide(workspace, dialogue, flags, isNew);
    if (failed) close('Not every step worked. Run "heartbeat init" again for the rest.');
    else terminal?.close("Set up. The settings are at the top of HEARTBEAT.md.");
    if (wantsPulse) await (await import("../run/pulse.js")).pulse({ dir, args: [], options: { verbose: true } });
    if (failed) process.exitCode = 1;
  } catch (error) {
    if ((error as Error).name !== "AbortError") throw error;
    process.exitCode ||= 130;
    return close(`Stopped. What was done is kept. To go on: heartbeat init ${shellQuote(dir)}`);
  }
  const hasAgents = readSnapshot(workspace).settings.runner.type !== "rules";
  printNext(workspace, [
    ...(isScheduled(workspace) ? [["heartbeat doctor", "try it all as the scheduler will"]] : [INSTALL]),
    ...(hasAgents ? [["heartbeat add 'Find a book on bees'", "give an agent a task"]] : FIRST_COMMAND),
  ]);
}

export async function init({ dir = ".", args, options }: Invocation<GuideFlags & { guide?: boolean }>): Promise<void> {
  const { guide = true, runner, starters, ...steps } = options;
  const { stdin, stdout, env } = process;
  // A CI job may have a terminal with nobody at it.
  const asks = guide && Boolean(stdin.isTTY && stdout.isTTY) && env.TERM !== "dumb" && !env.CI;
  const hasSteps = Object.keys(steps).length > 0;
  const isGuided = asks || hasSteps;
  if (isGuided) (await import("../../../setup/guide/connect-channel.js")).checkChannelFlags(options);

  const { workspace, created, kept } = await initWorkspace(resolve(dir, args[0] ?? "."), {
    runner,
    onEvent: (entry) => entry.type === "notice" && warn(entry.text),
  });
  const untouched =
    kept.length > 0 ? ` Left as they were: ${kept.length > 4 ? count(kept.length, "file") : kept.join(", ")}.` : "";
  print(
    created.length > 0
      ? `Made a workspace in ${workspace.dir}.${untouched}`
      : `${workspace.dir} is a workspace already.${isGuided ? "" : " Nothing was changed."}`,
  );
  const problem = problemIn(workspace);
  if (problem instanceof NoQueue) await (await import("./import.js")).offerImport(workspace);
  else if (problem) warn(explain(problem));
  if (isGuided && !problemIn(workspace)) return runGuide(workspace.dir, options, asks, created.includes(QUEUE_FILE));
  if (hasSteps) refuse("file", "Nothing more was set up.", 'Run "heartbeat init" again after that.');
  if (problem) return;
  printSettings(workspace, runner);
  printNext(workspace, [...FIRST_COMMAND, INSTALL]);
}
