import { oneLine } from "../../system/text/text.js";
import type { Environment } from "../../workspace/workspace.js";
import type { Channel } from "./channel.js";
import { httpPost } from "./http-post.js";
import { escapeForSlack, WEB_ADDRESS } from "./text/escape.js";
import { splitText } from "./text/split.js";
import { type Run, runsOf, splitRuns } from "./text/styled-runs.js";
import type { Setting } from "./web.js";

const SIZE = 3000;

/** In rich text, styles travel beside the text, so nothing in it can be taken for markup or a mention. */
function richText(runs: Run[]): object {
  const sections: { type: string; elements: object[] }[] = [];
  for (const { text, styles } of runs) {
    const type = styles.includes("pre") ? "rich_text_preformatted" : "rich_text_section";
    if (sections.at(-1)?.type !== type) sections.push({ type, elements: [] });
    const names = styles.filter((name) => name !== "pre").map((name) => name.replace("strikethrough", "strike"));
    const style = names.length > 0 ? Object.fromEntries(names.map((name) => [name, true])) : undefined;
    for (const [index, piece] of text.split(WEB_ADDRESS).entries()) {
      const isLink = index % 2 === 1 && URL.canParse(piece);
      if (piece)
        sections
          .at(-1)
          ?.elements.push({ ...(isLink ? { type: "link", url: piece } : { type: "text", text: piece }), style });
    }
  }
  return { type: "rich_text", elements: sections };
}

function payloadsOf(text: string, markdown = false): object[] {
  if (!markdown) return splitText(text, { size: SIZE, escape: escapeForSlack }).map((part) => ({ text: part }));
  // Beside blocks, the text is what the notification shows.
  const title = escapeForSlack(oneLine(text.split("\n", 1)[0] ?? ""));
  return splitRuns(runsOf(text), SIZE, (run) => run.text).map((runs) => ({ text: title, blocks: [richText(runs)] }));
}

export function slack(env: Environment, { url }: Setting<"slack">): Channel {
  return {
    parts: (text, message) => payloadsOf(text, message?.markdown).map((payload) => JSON.stringify(payload)),
    async send(part) {
      await httpPost(env, url, { ...JSON.parse(part), mrkdwn: false, unfurl_links: false, unfurl_media: false });
    },
  };
}
