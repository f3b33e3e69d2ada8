import { writing } from "../test/support/model.ts";
import { workspace } from "../test/support/space.ts";
import { report } from "./measure.ts";

// Heartbeat sets the first variable for its own calls of git, and git sets the second for what it starts itself.
const COUNTER = `[ -n "$GIT_LITERAL_PATHSPECS" ] && [ -z "$GIT_EXEC_PATH" ] && echo "$*" | head -n 1 >> "$HOME/git-calls"
PATH=\${PATH#*:} exec git "$@"`;

/** How often heartbeat starts git between a predicate's finding and the commit that closes its item. */
async function gitCalls(options) {
  const space = await workspace(options);
  await space.add("Earlier work", { run: "true" });
  await space.tick();
  space.script("../bin/git", COUNTER);
  await space.cli("pulse", "--wait");
  const calls = space.lines("../home/git-calls");
  if (process.env.STORY) console.log(calls.join("\n"));
  const states = (await space.items()).map(({ status }) => status).join();
  if (states !== "done,done") throw new Error(`The finding's item did not finish: ${states}`);
  return calls.length;
}

export async function git() {
  const predicates = { "disk.sh": "echo 91% full; exit 1" };
  const cases = {
    "an agent writes a file": { predicates, model: { work: writing("results/disk.md", "Freed 3 GB.") } },
    "an agent changes nothing": { predicates, model: {} },
    "a command runs": {
      predicates: { "disk.sh": "# heartbeat: route=queue autonomy=auto run=true\necho 91% full; exit 1" },
    },
  };
  for (const [name, options] of Object.entries(cases)) {
    const calls = await gitCalls(options);
    report(`git processes / 15: ${name}`, calls / 15, "at most 1", `${calls} processes`);
  }
}
