import { hashOf } from "../../../system/hash.js";
import { is } from "../../../system/shape.js";
import { HOUR } from "../../../system/time/duration.js";
import { readDocument } from "../read-document.js";
import { openStateFile } from "../state-file.js";
import { readEntries } from "./entries.js";
import { findNewEntries, marksShape } from "./new-entries.js";

const ACCEPT = "application/atom+xml, application/rss+xml, application/feed+json, application/xml;q=0.9";

/** One line for each entry that is new since the last run. The first run only takes stock. */
export async function watchFeed([source = ""]: string[], state: string, now = Date.now()): Promise<string[]> {
  const document = await readDocument(source, { state, now, grace: 3 * HOUR, accept: ACCEPT });
  const { known, save } = openStateFile(state, "entries", hashOf(source), is.list(marksShape));
  const { fresh, seen } = findNewEntries(readEntries(document), known ?? []);
  save(seen);
  if (!known) return [];
  return fresh.reverse().map(({ id, title, link, date, summary }) => {
    const words = [title || summary || "An entry with no title", link].filter(Boolean);
    return `${hashOf(id, title, link, date, summary).slice(0, 8)}\t${words.join(" ")}`;
  });
}
