import { bodyStart, plainSpaces, readBullet, withoutEnding } from "../../system/text/lines.js";
import { FILE_VERSION } from "../../workspace/settings/settings.js";
import type { FieldName } from "./item.js";

// Any bullet that is not a field is prose, so a new field would give stored prose a new meaning, even that of a command.
// A field therefore counts only from the version of the file that brought it.

const SINCE_VERSION_2: FieldName[] = ["gate", "gateCheck", "skipAfter", "notify", "remind"];

export function isFieldIn(version: number, name: FieldName): boolean {
  return version >= 2 || !SINCE_VERSION_2.includes(name);
}

const VERSION_LINE = /^( ?["']?version["']?\s*:\s*["']?)(\d+)/;

export function versionOf(lines: string[]): number {
  const stated = lines.slice(0, bodyStart(lines)).flatMap((line) => VERSION_LINE.exec(plainSpaces(line))?.[2] ?? []);
  return Number(stated[0] ?? 1);
}

/** The file's lines in the current version, with each line of `prose`, counted from 0, kept as prose by quotes. */
export function upgradedLines(lines: string[], prose: number[]): string[] {
  const eol = /\r\n|\r|\n/.exec(lines[0] ?? "")?.[0] ?? "\n";
  const upgraded = [...lines];
  for (const index of prose) {
    const { prefix, text } = readBullet(withoutEnding(lines[index] ?? ""));
    upgraded[index] = `${prefix}"${text}"${lines[index]?.slice(prefix.length + text.length)}`;
  }
  const end = bodyStart(lines);
  if (end === 0) return [`---${eol}`, `version: ${FILE_VERSION}${eol}`, `---${eol}`, ...upgraded];
  const at = lines.slice(0, end).findIndex((line) => VERSION_LINE.test(plainSpaces(line)));
  if (at < 0) upgraded.splice(end - 1, 0, `version: ${FILE_VERSION}${eol}`);
  else upgraded[at] = plainSpaces(lines[at] ?? "").replace(VERSION_LINE, `$1${FILE_VERSION}`);
  return upgraded;
}
