import { Command, CommanderError } from "commander";
import { packageVersion } from "../../system/installation.js";
import { COMMANDS, type CommandSpec } from "./command-table.js";

function exampleText(examples: string[]): string {
  return `\nExample:\n${examples.map((example) => `  heartbeat ${example}`).join("\n")}`;
}

const PARENTS: Record<string, string> = {
  predicate: "list, add, write, test and remove predicates",
  config: "get, set and unset the settings in HEARTBEAT.md",
};

/** The command that holds others, such as `predicate`, made for the first of them. */
function parentOf(program: Command, group: string, name: string, { examples }: CommandSpec): Command {
  return (
    program.commands.find((command) => command.name() === name) ??
    program
      .command(name)
      .description(PARENTS[name] ?? "")
      .helpGroup(group)
      .addHelpText("after", exampleText(examples))
  );
}

function declare(program: Command, group: string, spec: CommandSpec): void {
  const [name = "", ...rest] = spec.usage.split(" ");
  const command = PARENTS[name]
    ? parentOf(program, group, name, spec).command(rest.join(" "))
    : program.command(spec.usage).helpGroup(group);
  command.description(spec.summary);
  for (const [flags, meaning] of spec.options ?? []) command.option(flags, meaning);
  command.addHelpText("after", exampleText(spec.examples));
  command.action(async () => {
    const run = await spec.load();
    await run({ dir: program.opts().C, args: command.args, options: command.opts() as never });
  });
}

export async function main(argv: string[]): Promise<void> {
  const program = new Command("heartbeat")
    .description("A heartbeat for AI agents that calls a model only when a script finds something new.")
    .version(packageVersion())
    .option("-C <dir>", "the workspace; the default is $HEARTBEAT_DIR, or the nearest folder with a HEARTBEAT.md")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("(--help shows an example)")
    .addHelpText("after", "\nExample:\n  heartbeat init && heartbeat add hello --run 'echo hi' && heartbeat tick")
    .helpCommand(false)
    .exitOverride();
  for (const [group, specs] of Object.entries(COMMANDS)) {
    for (const spec of specs) declare(program, group, spec);
  }
  program.command("merge-driver <base> <ours> <theirs>", { hidden: true }).action(async (...args) => {
    await (await import("./commands/run/sync.js")).mergeDriver({ dir: program.opts().C, args, options: {} });
  });
  program.command("complete [words...]", { hidden: true }).action(async (args: string[]) => {
    await (await import("./commands/setup/completion.js")).complete({ dir: undefined, args, options: {} });
  });
  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  }
}
