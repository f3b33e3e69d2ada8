import { oneLine } from "../../system/text/text.js";
import type { Reply } from "../../workspace/model.js";

/** The reply in a model's text: the whole of it, or the JSON object that it ends with, fenced or not. */
export function replyIn(text: string): Reply {
  const end = text.lastIndexOf("}") + 1;
  const starts = Array.from(text.matchAll(/^\s?\{/gm), ({ index }) => index)
    .slice(-50)
    .reverse();
  for (const start of [text.indexOf("{"), ...starts]) {
    try {
      return { state: "answered", data: JSON.parse(text.slice(start, end)) };
    } catch {
      // It may begin at another brace.
    }
  }
  return {
    state: "failed",
    cause: `The model gave no reply in the agreed form: ${oneLine(text) || "it said nothing"}`,
  };
}
