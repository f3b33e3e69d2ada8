import { oneLine } from "../../system/text/text.js";
import type { Reply } from "../../workspace/model.js";

/** What follows a model's thinking, where a draft can look like the reply. Some servers leave out the opening tag. */
function afterThinking(text: string): string {
  // No JSON string holds a line's end, so this tag is not one that the reply quotes.
  const closing =
    Array.from(text.matchAll(/<\/think(?:ing)?>[ \t\r]*$/gm)).at(-1) ??
    /^\s*<think(?:ing)?>.*?(?:<\/think(?:ing)?>|$)/s.exec(text);
  return closing ? text.slice(closing.index + closing[0].length) : text;
}

/** The reply, if the text holds nothing else after the thinking. */
export function wholeReplyIn(text: string): Reply | undefined {
  try {
    return { state: "answered", data: JSON.parse(afterThinking(text)) };
  } catch {
    return undefined;
  }
}

/** The reply in a model's text: the whole of it, or the JSON object that it ends with, fenced or not. */
export function replyIn(said: string): Reply {
  const text = afterThinking(said);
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
    cause: `The model gave no reply in the agreed form: ${oneLine(text) || (said.trim() ? "it only thought" : "it said nothing")}`,
  };
}
