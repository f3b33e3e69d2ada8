import MarkdownIt from "markdown-it";

/** Offsets and lengths are in UTF-16 units, as in JavaScript. */
interface Entity {
  type: string;
  offset: number;
  length: number;
}

/** Styles travel beside the text, so nothing in the text can be taken for markup. */
export interface Styled {
  text: string;
  entities: Entity[];
}

type Token = ReturnType<InstanceType<typeof MarkdownIt>["parse"]>[number];

const STYLES: Record<string, string> = {
  strong: "bold",
  heading: "bold",
  th: "bold",
  em: "italic",
  s: "strikethrough",
};
// Telegram would make these a command to tap, or a mention. As code they are only text.
const LIVE = /((?<![\w/.:<>~-])(?:\/[a-z]\w*(?![\w/])|@\w[\w/-]*))/i;

/** A bold first line, and Markdown below it. A link shows its address, and HTML stays text. */
export function renderMarkdown(source: string): Styled {
  const [title = "", ...body] = source.split("\n");
  const entities: Entity[] = [];
  const styles: string[] = [];
  const lists: (number | undefined)[] = [];
  let text = "";
  let link = { address: "", from: 0 };

  const put = (piece: string, types: string[]): void => {
    if (piece.trim())
      for (const type of new Set(types)) entities.push({ type, offset: text.length, length: piece.length });
    text += piece;
  };
  const write = (words: string): void => {
    for (const [index, piece] of words.split(LIVE).entries()) put(piece, index % 2 ? ["code"] : styles);
  };
  const endLine = (breaks = lists.length > 0 ? 1 : 2): void => {
    while (!text.endsWith("\n".repeat(breaks))) text += "\n";
  };
  const visit = (token: Token, index: number, tokens: Token[]): void => {
    const { type, content, nesting } = token;
    const style = STYLES[type.replace(/_(open|close)$/, "")];
    if (style && nesting > 0) styles.push(style);
    else if (style) styles.pop();

    if (type === "inline") token.children?.forEach(visit);
    else if (type === "text") write(content);
    else if (type === "code_inline") put(content, ["code"]);
    else if (type === "image") write(`${content} (${token.attrGet("src")})`);
    else if (type === "link_open") link = { address: String(token.attrGet("href")), from: text.length };
    else if (type === "link_close" && text.slice(link.from) !== link.address) write(` (${link.address})`);
    else if (type === "fence" || type === "code_block") put(content.trimEnd(), ["pre"]);
    else if (type === "blockquote_open") text += "> ";
    else if (type === "bullet_list_open") lists.push(undefined);
    else if (type === "ordered_list_open") lists.push(Number(token.attrGet("start") ?? 1));
    else if (type.endsWith("_list_close")) lists.pop();
    else if (/^t[hd]_open$/.test(type) && tokens[index - 1]?.type !== "tr_open") text += " · ";
    else if (type === "list_item_open") {
      const number = lists.pop();
      text += `${"  ".repeat(lists.length)}${number === undefined ? "•" : `${number}.`} `;
      lists.push(number === undefined ? undefined : number + 1);
    }
    if (/break$|^(tr|heading|list_item)_close$/.test(type)) endLine(1);
    else if (/^(paragraph|table|\w+_list)_close$|^(fence|code_block)$/.test(type)) endLine();
  };

  put(`${title}\n`, ["bold"]);
  new MarkdownIt().parse(body.join("\n"), {}).forEach(visit);
  return { text: text.trimEnd(), entities };
}
