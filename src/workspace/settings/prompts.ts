import { join } from "node:path";
import { readBytes } from "../../system/files/files.js";
import { packagePath } from "../../system/installation.js";
import { decodeText } from "../../system/text/encoding.js";
import type { Workspace } from "../workspace.js";
import { type FrontMatter, readFrontMatter } from "./front-matter.js";

/** A file of prompts/, or the one that heartbeat ships where the workspace has none. */
export function findPrompt(workspace: Workspace, file: string, read = readFrontMatter): FrontMatter | undefined {
  const name = `prompts/${file}`;
  const bytes = readBytes(join(workspace.dir, name)) ?? readBytes(packagePath(name));
  return bytes && read(decodeText(bytes, name).text, name);
}

export function readPrompt(workspace: Workspace, file: string): FrontMatter {
  const prompt = findPrompt(workspace, file);
  if (!prompt) throw new Error(`prompts/${file} is missing from this installation. Install heartbeat again.`);
  return prompt;
}
