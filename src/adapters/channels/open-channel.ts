import type { Workspace } from "../../workspace/workspace.js";
import type { Channel } from "./channel.js";
import type { Destination } from "./destinations.js";
import { github } from "./github.js";
import { command, file } from "./local.js";
import { ntfy, webhook } from "./web.js";

export async function openChannel(workspace: Workspace, setting: Destination): Promise<Channel> {
  const { channel } = workspace;
  if (channel && setting.type !== "github")
    return { parts: (text) => [text], send: async (_, message) => channel(message) };
  switch (setting.type) {
    case "telegram":
      return (await import("./telegram/telegram.js")).telegram(workspace, setting);
    case "slack":
      return (await import("./slack.js")).slack(workspace.env, setting);
    case "discord":
      return (await import("./discord.js")).discord(workspace.env, setting);
    case "ntfy":
      return ntfy(workspace.env, setting);
    case "webhook":
      return webhook(workspace.env, setting);
    case "email":
      return (await import("./email.js")).email(setting, workspace.dir);
    case "command":
      return command(workspace, setting.run);
    case "github":
      return github(workspace);
    case "file":
      return file(workspace, setting.path);
  }
}
