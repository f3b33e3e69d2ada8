import { cpSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { botApi } from "../../support/bot-api.ts";
import { done, scriptedModel } from "../../support/model.ts";
import { folder, scratch, spaceAt } from "../../support/space.ts";
import { KEYS, terminal } from "../../support/terminal.ts";
import { DEBIAN, lacksDebian, lacksRoot, ROOT } from "../../support/tools.ts";

const { enter, up } = KEYS;
const repository = folder(ROOT, {});
const page = repository.read("docs/tutorial.md");

// Its own mounts and processes, so that the machine's crontabs are neither seen nor run, and the daemon ends with it.
const PRIVATE = ["unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];
// The first process there inherits orphans, which a shell reaps and "script" does not.
const REAPER = ["sh", "-c", '"$@"; exit', "sh"];
const OWN_CRON = `set -e
for folder in /var/spool /run /etc/cron.d; do [ ! -d $folder ] || mount -t tmpfs tmpfs $folder; done
[ ! -e /etc/crontab ] || mount --bind /dev/null /etc/crontab
mkdir -p /var/spool/cron/crontabs
cron -f &`;

/** The package as it is after its build. package.test.ts covers that build, and the downloads. */
function builtClone(root) {
  const clone = folder(join(root, "clone"), {});
  const { scripts, ...manifest } = JSON.parse(repository.read("package.json"));
  clone.write("package.json", JSON.stringify(manifest));
  for (const name of manifest.files) cpSync(repository.path(name), clone.path(name), { recursive: true });
  return clone;
}

test.skipIf(lacksDebian || lacksRoot)("the tutorial's commands lead to an agent's answer on Telegram", async () => {
  const { root, env } = scratch();
  const bot = await botApi();
  const model = await scriptedModel({ work: () => done("Begin with Honeybee Democracy.") });
  const space = spaceAt(join(env.HOME, "agents"), env);
  const npm = process.env.PATH.split(":").find((dir) => folder(dir, {}).exists("npm"));
  symlinkSync(realpathSync(join(npm, "npm")), join(root, "bin", "npm"));

  // A text block is what the reader writes on the phone, and the shell waits until the test has done that.
  const blocks = Array.from(page.matchAll(/^```(sh|text)\n(.*?)\n```$/gms), ([, kind, text]) => ({ kind, text }));
  const commands = blocks.map(({ kind, text }) => (kind === "sh" ? text : "echo On the phone; read -r _"));
  const clone = builtClone(root);
  clone.write("../tutorial.sh", [OWN_CRON, ...commands, "crontab -l; echo The end; read -r _"].join("\n"));
  const run = terminal("sh ../tutorial.sh", {
    cwd: clone.dir,
    prefix: [...PRIVATE, ...REAPER],
    env: {
      ...env,
      PATH: `${env.PATH}:${DEBIAN}/usr/bin:${DEBIAN}/usr/sbin`,
      npm_config_prefix: root,
      npm_config_offline: "true",
      npm_config_update_notifier: "false",
      BOT_API_URL: bot.url,
      ANTHROPIC_BASE_URL: model.url,
      ANTHROPIC_API_KEY: "dummy-key",
    },
  });

  const answers = {
    // Up from "No model", past Codex, to Claude Code with the key.
    "Who does the agents' work?": [up, up, enter],
    "Where should messages go?": [enter],
    "The bot's token": ["123:dummy", enter],
    "On your phone, send": [],
    "Start with any of these?": [enter],
    "Install the schedule?": [enter],
    "Run a pulse now?": [enter],
  };
  for (const [question, keys] of Object.entries(answers)) {
    expect(page).toContain(`| ${question} |`);
    await run.on(question, ...keys);
    if (keys.length === 0) bot.type(await vi.waitFor(() => /send (\d{8}) to/.exec(run.screen())[1]));
  }
  await run.on("All is in order");
  await run.on("On the phone");
  bot.type(blocks.find(({ kind }) => kind === "text").text);
  await run.on("", enter);
  await run.on("The end");
  await vi.waitFor(() => expect(bot.replies().join("\n")).toContain("Honeybee Democracy"), { timeout: 60_000 });
  await run.on("", enter);

  expect(await run.ended).toBe(0);
  expect(run.screen()).toContain("Claude Code is paid by the API key in ANTHROPIC_API_KEY");
  expect(run.screen().match(/ pulse # heartbeat-\w+/g)).toHaveLength(2);
  expect(model.calls("work")).toMatchObject([{ data: { item: { title: "Find three good books on bees" } } }]);
  expect(space.git("log", "--patch")).not.toMatch(/123:dummy|dummy-key/);
});
