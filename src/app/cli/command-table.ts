import type { Invocation } from "./invocation.js";

export interface CommandSpec {
  usage: string;
  summary: string;
  options?: [flags: string, meaning: string][];
  examples: string[];
  /** Commands are loaded when they are called, so that each pays only for what it uses. */
  load(): Promise<(invocation: Invocation<never>) => unknown>;
}

const JSON_FLAG: [string, string] = ["--json", "print JSON"];
const ALL_HOSTS: [string, string] = ["--all", "on every host that syncs, each at its next pulse"];
const DRY_RUN: [string, string] = ["--dry-run", "show the decision and apply nothing; a model call is still paid for"];

export const COMMANDS: Record<string, CommandSpec[]> = {
  "Setting up:": [
    {
      usage: "init [dir]",
      summary: "make a workspace; on a terminal, guide you through setting it up",
      options: [
        ["--runner <name>", "who answers: rules (no model, the default), claude, codex, anthropic or openai"],
        [
          "--channel <name>",
          "telegram, ntfy, slack, discord or none; reads $BOT_TOKEN, $NTFY_URL, $SLACK_URL or $DISCORD_URL",
        ],
        ["--chat <id>", "your Telegram user id, instead of learning it from your first message"],
        ["--briefing <topics>", "add a morning briefing"],
        ["--site <url>", "tell me when this site is down"],
        ["--disk <path>", "tell me when this disk is nearly full"],
        ["--feed <url>", "tell me of this feed's new entries"],
        ["--no-starters", "do not offer those four"],
        ["--install", "install the schedule"],
        ["--no-install", "do not offer that"],
        ["--pulse", "run a first pulse"],
        ["--no-pulse", "do not offer that"],
        ["--no-guide", "ask nothing, as off a terminal"],
      ],
      examples: ["init ~/agents", "init ~/agents --no-guide --runner claude --site example.com --install --pulse"],
      load: async () => (await import("./commands/setup/init.js")).init,
    },
    {
      usage: "check",
      summary: "validate the workspace and try each predicate, without acting",
      options: [JSON_FLAG],
      examples: ["check"],
      load: async () => (await import("./commands/setup/check.js")).check,
    },
    {
      usage: "config get [key]",
      summary: "print a setting or its default; with no key, all that the file sets",
      options: [JSON_FLAG],
      examples: ["config get budget.day"],
      load: async () => (await import("./commands/setup/config.js")).get,
    },
    {
      usage: "config set <key> <value> [more...]",
      summary: "check a setting, write it and commit it; more keys and values may follow",
      examples: ["config set budget.day 2", "config set notify '{ type: file, path: messages.md }'"],
      load: async () => (await import("./commands/setup/config.js")).set,
    },
    {
      usage: "config unset <key...>",
      summary: "remove settings, so that their defaults hold",
      examples: ["config unset activeHours"],
      load: async () => (await import("./commands/setup/config.js")).unset,
    },
    {
      usage: "prompts [action] [file]",
      summary: "compare prompts/ with the shipped ones; the actions are diff, reset and update",
      options: [JSON_FLAG],
      examples: ["prompts", "prompts diff tick.md", "prompts reset agents/general.md"],
      load: async () => (await import("./commands/setup/prompts.js")).prompts,
    },
    {
      usage: "install",
      summary: "schedule the pulse with cron, a systemd user timer or launchd",
      options: [
        ["--scheduler <name>", "cron, systemd or launchd; the default is what the host has"],
        ["--print", "show the entry and install nothing"],
      ],
      examples: ["install --print", "install"],
      load: async () => (await import("./commands/setup/host.js")).install,
    },
    {
      usage: "uninstall",
      summary: "remove this workspace's entry from the scheduler",
      examples: ["uninstall"],
      load: async () => (await import("./commands/setup/host.js")).uninstall,
    },
    {
      usage: "doctor",
      summary: "try the whole chain in the scheduler's bare environment",
      options: [["--offline", "make no test call and send no test message"], JSON_FLAG],
      examples: ["doctor"],
      load: async () => (await import("./commands/setup/host.js")).doctor,
    },
    {
      usage: "run",
      summary: "pulse on the schedule in the foreground, for a container",
      examples: ["run"],
      load: async () => (await import("./commands/run/run.js")).run,
    },
    {
      usage: "completion <shell>",
      summary: "print the completion script for bash, zsh or fish",
      examples: ["completion bash >> ~/.bashrc"],
      load: async () => (await import("./commands/setup/completion.js")).completion,
    },
  ],
  "Stages:": [
    {
      usage: "pulse",
      summary: "run the predicates, and wake later stages if there is a reason",
      options: [
        ["--wait", "run later stages in the foreground, to the end"],
        ["--verbose", "say what happens also when not on a terminal"],
        ["--exit-code", "run only the predicates, and exit 0 for quiet, 1 for work, 2 for broken"],
      ],
      examples: ["pulse --wait"],
      load: async () => (await import("./commands/run/pulse.js")).pulse,
    },
    {
      usage: "triage",
      summary: "judge the findings that are waiting",
      options: [DRY_RUN],
      examples: ["triage --dry-run"],
      load: async () => (await import("./commands/run/stages.js")).triage,
    },
    {
      usage: "tick [id]",
      summary: "decide what runs, and run it; with an id, run that item or routine now",
      options: [DRY_RUN],
      examples: ["tick", "tick k3f9"],
      load: async () => (await import("./commands/run/stages.js")).tick,
    },
    {
      usage: "reflect",
      summary: "write and send the digest now, and prune Done and Log",
      options: [DRY_RUN],
      examples: ["reflect --dry-run"],
      load: async () => (await import("./commands/run/stages.js")).reflect,
    },
  ],
  "Events:": [
    {
      usage: "trigger <source>",
      summary: "take an event or a mail from stdin, and wake triage at once",
      options: [["--key <key>", "an event with a key that was seen before is dropped"]],
      examples: ["trigger ci --key build-812 < build.log"],
      load: async () => (await import("./commands/act/trigger.js")).trigger,
    },
    {
      usage: "serve",
      summary: "serve webhooks, the page, an API, /health and /metrics",
      options: [
        ["--port <n>", "the default is 7117"],
        ["--host <address>", "the default is 127.0.0.1"],
      ],
      examples: ["serve --port 8080"],
      load: async () => (await import("./commands/run/serve.js")).serve,
    },
    {
      usage: "mcp",
      summary: "be an MCP server on stdio, for Claude Code, Codex and other clients",
      examples: ["mcp -C ~/agents"],
      load: async () => (await import("./commands/run/mcp.js")).mcp,
    },
  ],
  "The queue:": [
    {
      usage: "add <title...>",
      summary: "queue an item and print its id",
      options: [
        ["--priority <p0-p3>", "p0 goes first; the default is p2"],
        ["--agent <name>", "a profile in prompts/agents/"],
        ["--prompt <text>", "what the agent needs to know beyond the title"],
        ["--run <command>", "a shell command instead of an agent"],
        ["--verify <command>", "a shell command whose exit 0 proves the item done"],
        ["--after <ids>", "wait until these are done"],
        ["--at <when>", 'not before: "2027-03-01 09:00", "tomorrow 9am", "in 2h"'],
        ["--every <schedule>", 'make it a routine: "6h", "daily at 9am", "0 9 * * 1"'],
        ["--gate <command>", "runs first at each slot: exit 0 skips the run, exit 1 starts it with the output"],
        ["--skip-after <span>", 'drop a run that would start later than this: "2h"'],
        ["--notify <channel>", 'where its result goes: a channel\'s name, or "digest"'],
        ["--repo <path>", "the repository to work on"],
        ["--host <name>", "the machine to run on"],
        ["--budget <dollars>", "the most to spend on it"],
      ],
      examples: ["add hello --run 'echo hi'", "add \"Fix the nightly build\" --priority p1 --verify 'npm test'"],
      load: async () => (await import("./commands/act/items.js")).add,
    },
    {
      usage: "remind <text...>",
      summary: "send yourself a message at a time, with no model",
      options: [
        ["--at <when>", '"tomorrow 9am", "in 20m"'],
        ["--every <schedule>", '"mondays at 9am"'],
        ["--notify <channel>", "a channel's name"],
      ],
      examples: ['remind Call the dentist --at "tomorrow 9am"'],
      load: async () => (await import("./commands/act/items.js")).remind,
    },
    {
      usage: "approve <id>",
      summary: "say yes to a plan or a change that waits in review",
      examples: ["approve k3f9"],
      load: async () => (await import("./commands/act/items.js")).approve,
    },
    {
      usage: "answer <id> <text...>",
      summary: "answer an item's question, send its plan back, or follow up on its result",
      examples: ['answer k3f9 "Use the staging database"'],
      load: async () => (await import("./commands/act/items.js")).answer,
    },
    {
      usage: "retry <id...>",
      summary: "give items three new attempts, starting now",
      examples: ["retry k3f9"],
      load: async () => (await import("./commands/act/items.js")).retry,
    },
    {
      usage: "cancel <id...>",
      summary: "cancel items, and end their work if it is running",
      examples: ["cancel k3f9"],
      load: async () => (await import("./commands/act/items.js")).cancel,
    },
    {
      usage: "undo <id>",
      summary: "revert what an item merged",
      examples: ["undo k3f9"],
      load: async () => (await import("./commands/act/items.js")).undo,
    },
  ],
  "Looking in:": [
    {
      usage: "status",
      summary: "health, queue, predicates and spend; exits 1 when unhealthy",
      options: [JSON_FLAG],
      examples: ["status", "status --json | jq .problems"],
      load: async () => (await import("./commands/read/status.js")).status,
    },
    {
      usage: "list",
      summary: "the items in Queue and Done, and the routines",
      options: [JSON_FLAG],
      examples: ["list"],
      load: async () => (await import("./commands/read/items.js")).list,
    },
    {
      usage: "show <id>",
      summary: "one item in full, with its result, plan or diff",
      options: [JSON_FLAG],
      examples: ["show k3f9"],
      load: async () => (await import("./commands/read/show.js")).show,
    },
    {
      usage: "why <id-or-predicate>",
      summary: "the evidence, verdicts, runs, commits and cost behind an item or a predicate",
      options: [JSON_FLAG],
      examples: ["why k3f9", "why inbox-files.sh"],
      load: async () => (await import("./commands/read/items.js")).why,
    },
    {
      usage: "digest",
      summary: "what happened in the last 24 hours",
      options: [["--since <span>", "a longer span, or a date"], ["--send", "also send it to the channels"], JSON_FLAG],
      examples: ["digest --since 7d"],
      load: async () => (await import("./commands/read/history.js")).digest,
    },
    {
      usage: "cost",
      summary: "spending by day, tier, predicate and agent",
      options: [["--since <span>", "a span or a date; the default is 30d"], JSON_FLAG],
      examples: ["cost --since 7d"],
      load: async () => (await import("./commands/read/history.js")).cost,
    },
    {
      usage: "logs [id]",
      summary: "what the stages have logged; with an id, what that item's latest run did",
      options: [
        ["--follow", "keep printing new lines"],
        ["--lines <n>", "how many to start with; the default is 50, or a whole run"],
        ["--json", "print JSON Lines"],
      ],
      examples: ["logs --follow", "logs k3f9 --follow"],
      load: async () => (await import("./commands/read/logs.js")).logs,
    },
  ],
  "Moving in, and getting cheaper:": [
    {
      usage: "import [file]",
      summary: "turn another tool's HEARTBEAT.md into routines and notes",
      options: [["--dry-run", "show what it would do"], JSON_FLAG],
      examples: ["import --dry-run"],
      load: async () => (await import("./commands/setup/import.js")).importFile,
    },
    {
      usage: "predicate list",
      summary: "the library of predicates",
      options: [JSON_FLAG],
      examples: ["predicate list"],
      load: async () => (await import("./commands/setup/predicate.js")).list,
    },
    {
      usage: "predicate add <name> [settings...]",
      summary: "add a predicate from the library, or a draft",
      options: [
        ["--as <name>", "under another name"],
        ["--gate <routine>", "as this routine's gate, which then runs only when the script finds something"],
      ],
      examples: ["predicate add http-health url=https://example.com route=notify"],
      load: async () => (await import("./commands/setup/predicate.js")).add,
    },
    {
      usage: "predicate new [wish...]",
      summary: "have a model write a predicate, which is installed only on your yes",
      options: [["--routine <id>", "as this routine's gate, which takes over after a trial beside the agent"]],
      examples: ['predicate new "tell me when /var is over 90% full"', "predicate new --routine k3f9"],
      load: async () => (await import("./commands/setup/predicate.js")).write,
    },
    {
      usage: "predicate test <name>",
      summary: "run a predicate, and show how the pulse reads it",
      options: [JSON_FLAG],
      examples: ["predicate test inbox-files.sh"],
      load: async () => (await import("./commands/setup/predicate.js")).test,
    },
    {
      usage: "predicate remove <name>",
      summary: "remove a predicate and its state; its alerts end, and its waiting findings are ignored",
      examples: ["predicate remove http-health"],
      load: async () => (await import("./commands/setup/predicate.js")).remove,
    },
    {
      usage: "replay",
      summary: "run recorded findings through today's rules; applies nothing",
      options: [
        ["--since <span>", "a span or a date; the default is 7d"],
        ["--model", "also ask today's triage, which is paid for"],
        JSON_FLAG,
      ],
      examples: ["replay --since 7d"],
      load: async () => (await import("./commands/read/replay.js")).replay,
    },
  ],
  "Several machines:": [
    {
      usage: "sync",
      summary: "fetch, merge and push now",
      options: [
        ["--install-driver", "make a plain git pull in this clone merge the queue by item and field"],
        ["--take-over", "take this host's name from the machine or clone that had it"],
      ],
      examples: ["sync"],
      load: async () => (await import("./commands/run/sync.js")).sync,
    },
    {
      usage: "worker",
      summary: "take work from the Postgres engine",
      options: [["--tags <tags>", "also take items whose host is one of these"]],
      examples: ["worker --tags gpu"],
      load: async () => (await import("./commands/run/worker.js")).worker,
    },
  ],
  "The brakes:": [
    {
      usage: "pause [span...]",
      summary: "start nothing new; running work finishes, and findings are still collected",
      options: [["--until <when>", 'go on by itself then: "2h", "tomorrow 9am"'], ALL_HOSTS],
      examples: ["pause 2h", "pause --until 'tomorrow 9am'"],
      load: async () => (await import("./commands/act/brakes.js")).pause,
    },
    {
      usage: "snooze [ids-and-span...]",
      summary: "stop repeating an alert, or all of them, for a day",
      examples: ["snooze 3fa9c", "snooze 3fa9c 3h"],
      load: async () => (await import("./commands/act/brakes.js")).snooze,
    },
    {
      usage: "resume",
      summary: "go on after a pause, a kill or a missing login",
      options: [ALL_HOSTS],
      examples: ["resume", "resume --all"],
      load: async () => (await import("./commands/act/brakes.js")).resume,
    },
    {
      usage: "kill",
      summary: "pause, and end running work with its whole process tree",
      options: [ALL_HOSTS],
      examples: ["kill", "kill --all"],
      load: async () => (await import("./commands/act/brakes.js")).kill,
    },
  ],
};
