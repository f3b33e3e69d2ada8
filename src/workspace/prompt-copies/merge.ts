import { compareVersions, fingerprint, type PromptRecord } from "./copies.js";

/** For each file, the later version's text counts as the latest. In a tie it is the remote's. */
export function mergePromptRecords(ours: PromptRecord, theirs: PromptRecord): PromptRecord {
  const merged = { ...theirs };
  for (const [name, own] of Object.entries(ours)) {
    const other = theirs[name] ?? own;
    const [earlier, later] = compareVersions(own.version, other.version) > 0 ? [other, own] : [own, other];
    const given = [...earlier.given.filter((print) => !later.given.includes(print)), ...later.given];
    merged[name] = { version: later.version, given };
  }
  return merged;
}

/**
 * Which side stands where two hosts changed a prompt: what the owner wrote or deleted before a shipped text, and a
 * later shipped text before an earlier one. Between two edits of the owner's it does not choose.
 */
export function choosePrompt(given: string[], ours: Buffer, theirs: Buffer): "ours" | "theirs" | undefined {
  const rank = (bytes: Buffer): number => {
    const index = given.indexOf(fingerprint(bytes.toString()));
    return index < 0 ? Infinity : index;
  };
  if (rank(ours) === rank(theirs)) return undefined;
  return rank(ours) > rank(theirs) ? "ours" : "theirs";
}
