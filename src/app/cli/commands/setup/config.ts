import { readValue, writeValue } from "../../../../queue/store/set-setting.js";
import { refuse } from "../../../../system/error.js";
import { stored } from "../../../../workspace/state/stored.js";
import { getSetting, setSettings } from "../../../setup/config.js";
import type { Invocation } from "../../invocation.js";
import { workspaceToEdit, workspaceToRead } from "../../passive-workspace.js";
import { paint, print, printJson, warn } from "../../print.js";
import { withWarnings } from "../../warnings.js";

const shown = (value: unknown): string => paint(undefined, typeof value === "string" ? value : writeValue(value));

export async function get(invocation: Invocation): Promise<void> {
  const [key] = invocation.args;
  const value = getSetting(await workspaceToRead(invocation), key);
  if (value === undefined) refuse("settings", `${key} is not set.`, '"heartbeat config get" lists what is.');
  if (invocation.options.json) {
    // The file's values are all read as text.
    const isTyped = (part: unknown): part is string =>
      typeof part === "string" && /^(true|false|-?(0|[1-9]\d{0,14})(\.\d*[1-9])?)$/.test(part);
    printJson(JSON.parse(JSON.stringify(value), (_, part) => (isTyped(part) ? JSON.parse(part) : part)));
  } else if (key) print(shown(value));
  else print(...Object.entries(Object(value)).map(([name, each]) => `${shown(name)}: ${shown(each)}`));
}

export async function set(invocation: Invocation): Promise<void> {
  const { args } = invocation;
  if (args.length % 2 === 1)
    refuse("usage", "Each setting takes one value.", "Quote a value with spaces: config set schedule 'every 10m'");
  const workspace = withWarnings(await workspaceToEdit(invocation));
  const pairs = args.flatMap((key, index) => (index % 2 ? [] : [[key, readValue(args[index + 1] ?? "")] as const]));
  const changed = await setSettings(workspace, Object.fromEntries(pairs));
  print(...pairs.map(([key, value]) => `${key} is ${changed ? "now" : "already"} ${workspace.mask(shown(value))}.`));
  if (changed && pairs.some(([key]) => /^(schedule|timezone)$/.test(key)) && stored.installed.read(workspace))
    warn('Run "heartbeat install" again, so that the scheduler follows it.');
}

export async function unset(invocation: Invocation): Promise<void> {
  const { args } = invocation;
  const workspace = withWarnings(await workspaceToEdit(invocation));
  const changed = await setSettings(workspace, Object.fromEntries(args.map((key) => [key, undefined])));
  print(`${changed ? "Removed" : "Nothing was changed: the file does not set"} ${args.join(", ")}.`);
}
