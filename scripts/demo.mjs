// Runs the built command in a scratch workspace, from a quiet pulse to a digest.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const bin = resolve("dist/heartbeat.cjs");
const dir = mkdtempSync(join(tmpdir(), "heartbeat-demo-"));
const env = { ...process.env, HEARTBEAT_DIR: dir, HEARTBEAT_GITHUB_REPO: "", GIT_PAGER: "cat" };

function explain(text) {
  console.log(process.stdout.isTTY ? `\n\x1b[1m${text}\x1b[0m` : `\n${text}`);
}

function run(shown, file, args, stdout = "inherit") {
  console.log(`$ ${shown}`);
  const { status } = spawnSync(file, args, { cwd: dir, env, stdio: ["ignore", stdout, "inherit"] });
  if (status !== 0) process.exit(status ?? 1);
}

const shell = (command) => run(command, "/bin/sh", ["-c", command]);
const heartbeat = (...args) => run(`heartbeat ${args.join(" ")}`, process.execPath, [bin, ...args]);

explain(`1. A scratch workspace in ${dir}.\n   Its runner is "rules": no model is called, and no account is needed.`);
run("heartbeat init", process.execPath, [bin, "init"], "ignore");

explain("2. A pulse with nothing to find. Cron would do this every five minutes, for free.");
heartbeat("pulse", "--verbose");

explain("3. The inbox predicate gets a shell worker, by one more header line. Then a file arrives.");
// biome-ignore lint/suspicious/noTemplateCurlyInString: this is shell
const worker = 'file=$(cut -f2); mkdir -p results; sort "$file" | tee "results/${file##*/}" | paste -s -';
const header = `# heartbeat: run='${worker}'`;
const predicate = join(dir, "predicates", "inbox-files.sh");
writeFileSync(
  predicate,
  readFileSync(predicate, "utf8").replace("\n", () => `\n${header}\n`),
);
shell("grep heartbeat: predicates/inbox-files.sh");
shell("printf '%s\\n' pears apples figs > inbox/shopping.txt");

explain("4. The next pulse finds it. Triage writes a ticket, the tick starts it, and the worker sorts the list.");
heartbeat("pulse", "--wait", "--verbose");

explain("5. The queue and the result are in git.");
shell("git log --oneline --stat -1");
shell("cat results/shopping.txt");

explain("6. The file is still in the inbox, and is not looked at twice.");
heartbeat("pulse", "--verbose");

explain("7. What you would read in the morning.");
heartbeat("digest");

explain("To set up a real workspace:");
console.log(`  npm pack && npm install --global ./heartbeat-*.tgz
  heartbeat init ~/agents --runner claude    # or leave out --runner, for no model
  cd ~/agents
  heartbeat install                          # pulse every five minutes`);
