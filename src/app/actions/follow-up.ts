import { closedAs } from "../../queue/format/item.js";
import { openItem } from "../../queue/format/parse.js";
import { writeDispatch } from "../../queue/progress/dispatches.js";
import { wordsOf } from "../../queue/readiness/evidence.js";
import { itemFinder, newIdMaker } from "../../queue/store/archive.js";
import { changeQueue, noChange } from "../../queue/store/change-queue.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { noSuchItem } from "../../queue/views/items.js";
import { abridge, oneLine } from "../../system/text/text.js";
import { DIGEST_ONLY } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";

const MOST_RESULTS = 3;

/** An answer to finished work is a new item that comes after it, and so is shown its result. */
export async function followUp(workspace: Workspace, id: string, text: string, source?: string): Promise<string> {
  const { added } = await changeQueue(workspace, ({ queue }) => {
    const find = itemFinder(workspace, queue);
    const earlier = find(id);
    const made = source && queue.items.find((item) => item.source === source)?.id;
    if (!earlier) throw noSuchItem(id);
    if (made) return { ...noChange(), added: made };
    const { title, asked } = wordsOf(earlier);
    const isDone = (other: string): boolean => closedAs(find(other) ?? earlier) === "done" && Boolean(find(other));
    const item = {
      id: newIdMaker(workspace, queue)(),
      title: oneLine(text, 200),
      prompt: [text === oneLine(text, 200) ? "" : text, `This follows up on ${id}: ${title}`, abridge(asked, 4000)]
        .filter(Boolean)
        .join("\n\n"),
      after: [...earlier.after.filter(isDone), id].slice(-MOST_RESULTS),
      agent: earlier.agent,
      repo: earlier.repo,
      host: earlier.host,
      notify: earlier.notify === DIGEST_ONLY ? null : earlier.notify,
      source: source ?? null,
    };
    const event = { type: "queued" as const, item: item.id, title: item.title, by: `the owner, in answer to ${id}` };
    return { edits: [{ op: "add" as const, item }], events: [event], added: item.id };
  });
  // The agent that did the work goes on with it, so the tick has nothing to decide.
  const item = openItem(readSnapshot(workspace).queue, added);
  if (item?.agent) writeDispatch(workspace, item, { agent: item.agent });
  return added;
}
