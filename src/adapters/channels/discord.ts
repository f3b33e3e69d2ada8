import type { Environment } from "../../workspace/workspace.js";
import type { Channel } from "./channel.js";
import { httpPost } from "./http-post.js";
import { escapeForDiscord } from "./text/escape.js";
import { splitText } from "./text/split.js";
import { type Run, runsOf, splitRuns } from "./text/styled-runs.js";
import type { Setting } from "./web.js";

const SIZE = 2000;
/** A result that needs more messages than this goes as a file. */
const MOST_PARTS = 4;
const SUPPRESS_EMBEDS = 4;
const MARKS: Record<string, string> = { bold: "**", italic: "*", strikethrough: "~~" };

function write({ text, styles }: Run): string {
  // Code has no escapes, so an invisible break keeps backticks from ending it.
  const code = text.replace(/`(?=`|$)/g, "`\u200b");
  if (styles.includes("pre")) return `\`\`\`\n${code}\n\`\`\``;
  if (styles.includes("code")) return text.includes("`") ? `\`\` ${code} \`\`` : `\`${text}\``;
  const words = text.trim();
  if (styles.length === 0 || !words) return escapeForDiscord(text);
  const marked = styles.reduce((inner, style) => `${MARKS[style]}${inner}${MARKS[style]}`, escapeForDiscord(words));
  // The break keeps these marks from running into those of the next run.
  return text.replace(words, () => marked) + (text.endsWith(words) ? "\u200b" : "");
}

function partsOf(text: string, markdown = false): { content: string; isAttached?: true }[] {
  if (!markdown) return splitText(text, { size: SIZE, escape: escapeForDiscord }).map((content) => ({ content }));
  const runs = runsOf(text);
  const written = (size: number): string[] => splitRuns(runs, size, write).map((part) => part.map(write).join(""));
  const parts = written(SIZE);
  if (parts.length <= MOST_PARTS) return parts.map((content) => ({ content }));
  return [{ content: `${written(SIZE / 2)[0]?.trimEnd()}\n… The whole text is in the file.`, isAttached: true }];
}

export function discord(env: Environment, { url }: Setting<"discord">): Channel {
  // Without wait=true, Discord answers before it knows whether the message was saved.
  const address = new URL(url);
  address.searchParams.set("wait", "true");
  return {
    parts: (text, message) => partsOf(text, message?.markdown).map((part) => JSON.stringify(part)),
    async send(part, { text, item = "result" }) {
      const { content, isAttached } = JSON.parse(part);
      const payload = { content, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS };
      if (!isAttached) return void (await httpPost(env, address.href, payload));
      const form = new FormData();
      form.set("payload_json", JSON.stringify(payload));
      form.set("files[0]", new Blob([text], { type: "text/markdown" }), `${item.replace(/\W/g, "-")}.md`);
      const encoded = new Response(form);
      await httpPost(env, address.href, await encoded.text(), Object.fromEntries(encoded.headers));
    },
  };
}
