import { decodeText, encodeText } from "../../system/text/encoding.js";
import { mergeQueues } from "../merge/merge.js";
import { mapSides, type Sides } from "../merge/merge-lines.js";
import { refuseConflict } from "../store/snapshot.js";

/** Merges HEARTBEAT.md or a month of the archive, and keeps it in the form that our side has. */
export function mergeQueueFiles(
  files: Sides<Buffer>,
  name: string,
  zone: string,
): { bytes: Buffer; conflicts: string[] } {
  const decoded = mapSides(files, (bytes) => decodeText(bytes, name));
  for (const { text } of [decoded.ours, decoded.theirs]) refuseConflict(text);
  const { text, conflicts } = mergeQueues(
    mapSides(decoded, (side) => side.text),
    zone,
  );
  return { bytes: encodeText(text, decoded.ours.form), conflicts };
}
