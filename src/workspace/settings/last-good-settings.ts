import { HeartbeatError } from "../../system/error.js";
import { decodeText } from "../../system/text/encoding.js";
import { frontMatterOf, splitLines } from "../../system/text/lines.js";
import { QUEUE_FILE, readQueueBytes } from "../queue-file.js";
import { stored } from "../state/stored.js";
import type { Workspace } from "../workspace.js";
import { readSettings, type Settings } from "./settings.js";

let latest: { key: string; settings: Settings } | undefined;

export function keepGoodSettings(workspace: Workspace, frontMatter: string): void {
  if (stored.goodSettings.read(workspace) !== frontMatter) stored.goodSettings.write(workspace, frontMatter);
}

/** The settings for telling the owner. If the file's own cannot be used, they are the last ones that could. */
export function lastGoodSettings(workspace: Workspace): Settings {
  const sources = [
    () => frontMatterOf(splitLines(decodeText(readQueueBytes(workspace), QUEUE_FILE).text.slice(0, 40_000))),
    () => stored.goodSettings.read(workspace),
  ];
  for (const source of sources) {
    try {
      const text = source();
      if (!text) continue;
      // The server asks with every request.
      const key = JSON.stringify([text, workspace.env, workspace.isPassive]);
      if (latest?.key !== key) latest = { key, settings: readSettings(workspace, text).settings };
      return latest.settings;
    } catch (error) {
      if (!(error instanceof HeartbeatError)) throw error;
    }
  }
  return readSettings(workspace, "").settings;
}
