import MarkdownIt from "markdown-it";
import { type ComponentChild, h, type JSX } from "preact";
import { useMemo } from "preact/hooks";

// Without the image rule, an image is a link, which loads nothing until it is followed.
const parser = new MarkdownIt({ html: false, linkify: true, breaks: true }).disable("image");
parser.validateLink = (url) => /^(https?:\/\/|mailto:)/i.test(url);

function nodesOf(tokens: ReturnType<typeof parser.parse>): ComponentChild[] {
  const nodes: ComponentChild[] = [];
  for (let token = tokens.shift(); token && token.nesting !== -1; token = tokens.shift()) {
    const { type, tag, content } = token;
    const inner = token.nesting === 1 ? nodesOf(tokens) : token.children && nodesOf(token.children);
    if (tag === "a")
      nodes.push(h("a", { href: `${token.attrGet("href")}`, target: "_blank", rel: "noreferrer" }, inner));
    else if (type === "ordered_list_open") nodes.push(h("ol", { start: Number(token.attrGet("start") ?? 1) }, inner));
    else if (type === "fence" || type === "code_block") nodes.push(h("pre", { tabIndex: 0 }, content));
    else if (tag === "br" || tag === "hr") nodes.push(h(tag, null));
    else if (!tag || token.hidden) nodes.push(inner ?? content);
    else nodes.push(h(type === "heading_open" ? "h4" : tag, null, inner ?? content));
  }
  return nodes;
}

/** Builds elements from the parser's tokens, so that no text is ever read as HTML. */
export function Markdown({ text }: { text: string }): JSX.Element {
  return <div class="markdown">{useMemo(() => nodesOf(parser.parse(text, {})), [text])}</div>;
}
