import { readSnapshot } from "../../../queue/store/snapshot.js";
import { refuse } from "../../../system/error.js";
import { channels } from "../../../workspace/settings/channel-settings.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { setSettings } from "../config.js";
import { sendTestMessage } from "../doctor.js";
import { askUntilUsable, type Dialogue } from "./dialogue.js";
import { nameOfBot, pairTelegram } from "./pair-telegram.js";
import { saveSecret } from "./save-secret.js";

const SERVICES = {
  telegram: {
    label: "Telegram",
    variable: "BOT_TOKEN",
    secret: "The bot's token",
    help: "In Telegram, send /newbot to @BotFather. It asks for a name, and gives you a token.",
  },
  ntfy: {
    label: "ntfy",
    variable: "NTFY_URL",
    secret: "The topic's address",
    help: "In the ntfy app, subscribe to a topic that nobody can guess. Its address is https://ntfy.sh/TOPIC.",
  },
  slack: {
    label: "Slack",
    variable: "SLACK_URL",
    secret: "The webhook's address",
    help: "At https://api.slack.com/apps, make an app and add an incoming webhook to it.",
  },
  discord: {
    label: "Discord",
    variable: "DISCORD_URL",
    secret: "The webhook's address",
    help: "In the Discord channel's settings, open Integrations and make a webhook.",
  },
};

/** The variable that names a Bot API server of one's own. */
const OWN_SERVER = "BOT_API_URL";

type Service = keyof typeof SERVICES;

export interface ChannelFlags {
  channel?: string;
  chat?: string;
}

function isService(name: string | undefined): name is Service {
  return name !== undefined && Object.hasOwn(SERVICES, name);
}

export function checkChannelFlags({ channel, chat }: ChannelFlags): void {
  if (channel !== undefined && channel !== "none" && !isService(channel))
    refuse("usage", `--channel "${channel}" is not known.`, `Choose ${Object.keys(SERVICES).join(", ")} or none.`);
  if (chat !== undefined && (channel !== "telegram" || !/^[1-9]\d*$/.test(chat)))
    refuse("usage", "--chat takes your Telegram user id, a number, and goes with --channel telegram.");
}

function checkAddress(address: string, what: string): void {
  if (!/^https?:\/\/\S+$/.test(address) || !URL.canParse(address))
    refuse("usage", `${what} is not a web address.`, "It begins with https://.");
}

/** The channel is written into the settings only once a message has got through. */
async function connect(
  workspace: Workspace,
  dialogue: Dialogue,
  type: Service,
  secret: string,
  knownChat: string | undefined,
): Promise<void> {
  const { label, variable } = SERVICES[type];
  const secretKey = type === "telegram" ? "token" : "url";
  const setting: Record<string, string | string[]> = { type, [secretKey]: secret };
  let greeting = "Hello from heartbeat. Results and alerts will arrive here.";
  if (type === "telegram") {
    const ownServer = workspace.env[OWN_SERVER]?.replace(/\/$/, "");
    if (ownServer) checkAddress(ownServer, OWN_SERVER);
    const bot = { url: ownServer || "https://api.telegram.org", token: secret };
    const name = await nameOfBot(workspace, bot);
    // Saved before the wait, so that Ctrl-C does not cost the token.
    saveSecret(workspace, variable, secret);
    const chat = knownChat ?? (await pairTelegram(workspace, dialogue, bot, name));
    Object.assign(setting, { chat, allow: [chat] }, ownServer && { url: `\${${OWN_SERVER}}` });
    if (ownServer) saveSecret(workspace, OWN_SERVER, ownServer);
    greeting += " Write me a task, or /help. I read this chat at each pulse.";
    await sendFirst(workspace, { ...setting, url: bot.url }, greeting, "Press Start in your chat with the bot.");
  } else {
    checkAddress(secret, "That");
    await sendFirst(workspace, setting, greeting, "Check the address.");
    saveSecret(workspace, variable, secret);
  }
  await setSettings(workspace, { notify: { ...setting, [secretKey]: `\${${variable}}` } });
  dialogue.say(`Sent a first message to ${label}. The secret is in .env, as ${variable}.`);
  if ((process.env[variable] ?? secret) !== secret)
    dialogue.warn(`Your shell sets another ${variable}, which wins over .env. Unset it before you run heartbeat.`);
}

async function sendFirst(workspace: Workspace, setting: object, text: string, remedy: string): Promise<void> {
  for (const channel of channels.parse(setting)) await sendTestMessage(workspace, channel, text, remedy);
}

/** Connects a first channel. Those that a workspace has are left alone. */
export async function connectChannel(workspace: Workspace, dialogue: Dialogue, flags: ChannelFlags): Promise<void> {
  const { ask, say, warn } = dialogue;
  const present = readSnapshot(workspace).settings.notify.map(({ type }): string => type);
  if (present.length > 0) {
    say(`Messages go to ${present.join(" and ")}, as before.`);
    if (isService(flags.channel) && !present.includes(flags.channel))
      warn(`${flags.channel} was not added. For a second channel, edit "notify" in HEARTBEAT.md.`);
    return;
  }
  const options = Object.entries(SERVICES).map(([value, { label }]) => ({
    value,
    label,
    hint: value === "telegram" ? "you can also write back" : "one way",
  }));
  const type =
    flags.channel ??
    (await ask?.choose("Where should messages go?", [...options, { value: "none", label: "Nowhere yet" }], "telegram"));
  if (!isService(type)) return;

  const { variable, secret, help } = SERVICES[type];
  const use = (answer: string): Promise<void> => connect(workspace, dialogue, type, answer, flags.chat);
  const known = workspace.env[variable];
  if (known && flags.channel) return use(known);
  if (!ask) refuse("usage", `--channel ${type} needs ${variable}.`, `Set it in the environment or in .env. ${help}`);
  // A variable of that name may be another program's, so it is not taken unasked.
  const answers = known && (await ask.confirm(`${variable} is set. Use it?`)) ? [known] : [];
  if (answers.length === 0) say(help);
  await askUntilUsable(dialogue, async () => answers.pop() ?? ask.secret(`${secret} (Enter alone skips this)`), use);
}
