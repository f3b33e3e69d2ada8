import { existsSync, realpathSync, renameSync } from "node:fs";
import { join } from "node:path";
import dotenv from "dotenv";
import { refuse } from "../../../system/error.js";
import { readBytes, writeDurably } from "../../../system/files/files.js";
import { decodeText } from "../../../system/text/encoding.js";
import { maskerOf } from "../../../workspace/secrets.js";
import type { Workspace } from "../../../workspace/workspace.js";

/** Puts a value in .env, which only its owner can then read, and makes it known to the open workspace. */
export function saveSecret(workspace: Workspace, name: string, value: string): void {
  const link = join(workspace.dir, ".env");
  const path = existsSync(link) ? realpathSync(link) : link;
  const before = decodeText(readBytes(path) ?? Buffer.alloc(0), ".env").text;
  const known = dotenv.parse(before);
  if (known[name] !== value) {
    // An earlier value may be the only copy of it, so it stays as a comment.
    const kept = before.replace(new RegExp(`^[ \\t]*(export +)?${name} *=`, "gm"), "# $&");
    const texts = ["'", '"', "`"].map((quote) => `${kept.replace(/[^\n]$/, "$&\n")}${name}=${quote}${value}${quote}\n`);
    const text =
      texts.find((each) => dotenv.parse(each)[name] === value) ??
      refuse("usage", `The value of ${name} cannot be put in quotes.`, "Write it into .env yourself.");
    // Renamed into place, so that a full disk cannot cost the other secrets.
    writeDurably(`${path}.new`, text, 0o600);
    renameSync(`${path}.new`, path);
  }
  workspace.env[name] = value;
  workspace.mask = maskerOf({ ...known, [name]: value });
}
