import { statSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { hostName } from "../../system/host-name.js";
import { findProgram } from "../../system/processes/find-program.js";
import { shellQuote } from "../../system/text/text.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { escapeForDiscord, escapeForSlack } from "../channels/text/escape.js";
import { entryName } from "./entry.js";

// When the pulse cannot start there may be no Node, no package and no settings to read. So what the owner would be
// told is written out beforehand, as a script that needs only sh and curl.

const HEAD = `here=\${0%/*} cause=$1
mkdir -p "$here/told"
# A channel that fails is tried again at the next launch.
once() {
  [ -e "$here/told/$cause-$1" ] || { (eval "$2") >/dev/null 2>&1 && echo >"$here/told/$cause-$1"; }
}
# The options come on stdin, where ps does not show them.
request() { curl --disable --silent --fail --globoff --max-time 30 --config - "$@"; }
# A folder that was moved within its disk keeps its inode.
enter() {
  [ -f "$dir/HEARTBEAT.md" ] && cd "$dir" && return
  moved=$(find "$parent" "$HOME" -maxdepth 4 -xdev -type d -inum "$inode" | head -n 1)
  [ -f "$moved/HEARTBEAT.md" ] && cd "$moved"
}`;

function textsFor(workspace: Workspace, scheduler: string): Record<string, string> {
  const stopped = `Heartbeat has stopped on ${hostName(workspace.env)}: nothing in ${workspace.dir} is watched or run.`;
  const again = 'then run "heartbeat install" in that folder.';
  return {
    node: `${stopped} The Node that it used is gone or broken, and no other of version 20 or later was found. Install one, ${again}`,
    package: `${stopped} The heartbeat package is gone or broken, as after an upgrade of Node. Install it again with npm, ${again}`,
    folder: `${stopped} The folder, or its HEARTBEAT.md, is gone. If you moved it, run "heartbeat install" in its new place. If you deleted it, remove ${entryName(workspace)} from ${scheduler}.`,
  };
}

function request(options: [name: string, value: string][]): string {
  // For the characters that occur here, curl's quoting is JSON's.
  const lines = options.map(([name, value]) => shellQuote(`${name} = ${JSON.stringify(value)}`));
  return `printf '%s\\n' ${lines.join(" ")} | request`;
}

function post(url: string, body: string | object, token?: string): string {
  const isText = typeof body === "string";
  const headers = [`content-type: ${isText ? "text/plain; charset=utf-8" : "application/json"}`];
  if (token) headers.push(`authorization: Bearer ${token}`);
  return request([
    ["url", url],
    ["data-raw", isText ? body : JSON.stringify(body)],
    ...headers.map((header): [string, string] => ["header", header]),
  ]);
}

function mail({ url, to, from = to[0] ?? "" }: Extract<ChannelSetting, { type: "email" }>, text: string): string {
  const { protocol, port } = new URL(url);
  const server = Object.assign(new URL(url), { search: "", port: port || (protocol === "smtps:" ? "465" : "587") });
  const bare = (address: string): string => /<(.*)>/.exec(address)?.[1] ?? address;
  const letter = [
    `From: ${from}`,
    `To: ${to.join(", ")}`,
    "Subject: heartbeat has stopped",
    "Auto-Submitted: auto-generated",
    "Content-Type: text/plain; charset=utf-8",
    "",
    text,
  ];
  const send = request([
    ["url", server.href],
    ["mail-from", bare(from)],
    ...to.map((address): [string, string] => ["mail-rcpt", bare(address)]),
  ]);
  const write = `printf '%s\\r\\n' ${letter.map(shellQuote).join(" ")} >"$here/told/letter"`;
  return `${write} && ${send} --ssl --upload-file "$here/told/letter"`;
}

/** Of .env, a command gets only what it, or a script that it names, mentions. */
function variablesFor(workspace: Workspace, run: string): string[] {
  const scripts = run.split(/[\s"';|&<>]+/).flatMap((word) => {
    try {
      const path = resolvePath(workspace, word);
      return statSync(path).size < 100_000 && statSync(path).isFile() && basename(path) !== ".env"
        ? String(readBytes(path))
        : [];
    } catch {
      return [];
    }
  });
  const dotenv = String(readBytes(resolvePath(workspace, ".env")) ?? "");
  const names = new Set([run, ...scripts].join("\n").match(/\b[A-Za-z_]\w*/g));
  return [...names]
    .filter(
      (name) => Object.hasOwn(workspace.env, name) && new RegExp(`^\\s*(export\\s+)?${name}\\s*=`, "m").test(dotenv),
    )
    .map((name) => `${name}=${shellQuote(workspace.env[name] ?? "")}`);
}

function sendCommand(workspace: Workspace, setting: ChannelSetting, text: string): string {
  switch (setting.type) {
    case "telegram":
      return post(`${setting.url}/bot${setting.token}/sendMessage`, { chat_id: setting.chat, text });
    case "slack":
      return post(setting.url, { text: escapeForSlack(text), mrkdwn: false });
    case "discord":
      return post(setting.url, { content: escapeForDiscord(text), allowed_mentions: { parse: [] } });
    case "ntfy":
      return post(setting.url, text, setting.token);
    case "webhook": {
      const body = { id: "@ID@", kind: "trouble", urgent: true, at: "@AT@", text };
      const stamp = 'sed "s/@ID@/stopped-$(date +%s)/; s/@AT@/$(date -u +%Y-%m-%dT%H:%M:%S.000Z)/"';
      return post(setting.url, body, setting.token).replace(/request$/, () => `${stamp} | request`);
    }
    case "email":
      return mail(setting, text);
    case "command": {
      const variables = [...variablesFor(workspace, setting.run), "HEARTBEAT_KIND=trouble", 'HEARTBEAT_DIR="$PWD"'];
      return `enter; printf '%s\\n' ${shellQuote(text)} | ${variables.join(" ")} /bin/sh -c ${shellQuote(setting.run)}`;
    }
    case "file": {
      const target = resolvePath(workspace, setting.path);
      const inside = relative(workspace.dir, target);
      const [start, path] = inside.startsWith("../") ? ["", target] : ["enter && ", `./${inside}`];
      const append = `printf '%s\\n%s\\n\\n' "$(date -u +%Y-%m-%dT%H:%M:%S.000Z)" ${shellQuote(text)}`;
      return `${start}mkdir -p ${shellQuote(dirname(path))} && ${append} >>${shellQuote(path)}`;
    }
  }
}

/** The script takes the cause as its argument, and says it once on stderr, which cron mails, and once to each channel. */
export function alarmScript(workspace: Workspace, scheduler: string): string {
  const { notify } = lastGoodSettings(workspace);
  const { dir } = workspace;
  const cases = Object.entries(textsFor(workspace, scheduler)).flatMap(([cause, text]) => [
    `${cause})`,
    `  [ -e "$here/told/$cause" ] || printf '%s\\n' ${shellQuote(text)} | tee "$here/told/$cause" >&2`,
    ...notify.map((setting, index) => `  once ${index} ${shellQuote(sendCommand(workspace, setting, text))}`),
    "  ;;",
  ]);
  const place = `dir=${shellQuote(dir)} parent=${shellQuote(dirname(dir))} inode=${statSync(dir, { bigint: true }).ino}`;
  return `${[place, HEAD, "case $cause in", ...cases, "esac"].join("\n")}\n`;
}

/** Why the alarm would not reach the owner. */
export function alarmObstacle(workspace: Workspace, { env }: SchedulerEntry): string | undefined {
  const needsCurl = lastGoodSettings(workspace).notify.some(({ type }) => type !== "command" && type !== "file");
  return needsCurl && !findProgram("curl", env.PATH, workspace.dir)
    ? "Install curl: without it you would not be told if Node or this folder went missing."
    : undefined;
}
