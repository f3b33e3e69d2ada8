import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { refuse } from "../../../../system/error.js";
import { profileNames } from "../../../../workspace/settings/profiles.js";
import { PRIORITIES } from "../../../../workspace/terms.js";
import { COMMANDS } from "../../command-table.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { print } from "../../print.js";

// Each script hands the words before the cursor to "heartbeat complete", so none goes out of date.
const SCRIPTS: Record<string, string> = {
  bash: `_heartbeat() {
  local IFS=$'\\n'
  COMPREPLY=($(compgen -W "$(heartbeat complete -- "\${COMP_WORDS[@]:1:COMP_CWORD-1}" 2>/dev/null)" -- "\${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _heartbeat heartbeat`,
  zsh: `_heartbeat() {
  compadd -- \${(f)"$(heartbeat complete -- "\${(@)words[2,CURRENT-1]}" 2>/dev/null)"} || _files
}
compdef _heartbeat heartbeat`,
  fish: "complete -c heartbeat -f -a '(heartbeat complete -- (commandline -opc)[2..] 2>/dev/null)'",
};

const CHOICES: Record<string, string[]> = {
  "--priority": [...PRIORITIES],
  "--scheduler": ["cron", "systemd", "launchd"],
  completion: Object.keys(SCRIPTS),
};

export function completion({ args: [shell = ""] }: Invocation): void {
  if (!Object.hasOwn(SCRIPTS, shell))
    refuse("usage", `There is no completion for "${shell}".`, "Choose bash, zsh or fish.");
  print(SCRIPTS[shell] ?? "");
}

export async function complete({ args }: Invocation): Promise<void> {
  const at = args.indexOf("-C");
  const [dir, words] = at < 0 ? [undefined, args] : [args[at + 1], args.toSpliced(at, 2)];
  const last = args.at(-1) ?? "";
  if (last === "-C") return;
  if (Object.hasOwn(CHOICES, last)) return print(...(CHOICES[last] ?? []));
  if (last === "--agent") return print(...profileNames(await workspaceOf({ dir })));

  const specs = Object.values(COMMANDS)
    .flat()
    .map((spec) => ({ ...spec, path: spec.usage.replace(/ [<[].*/, "").split(" ") }));
  const spec = specs.find(({ path }) => path.every((word, index) => word === words[index]));
  if (!spec)
    return print(
      ...new Set(
        specs.flatMap(({ path }) => (words.every((word, index) => word === path[index]) && path[words.length]) || []),
      ),
    );
  const flags = (spec.options ?? []).map(([flag]) => flag.split(" "));
  if (last !== "--after" && flags.some(([flag, value]) => flag === last && value)) return;
  if (last === "--after" || /<id|\[id\]/.test(spec.usage))
    print(...readSnapshot(await workspaceOf({ dir })).queue.byId.keys());
  if (last !== "--after") print(...flags.flatMap(([flag]) => flag ?? []));
}
