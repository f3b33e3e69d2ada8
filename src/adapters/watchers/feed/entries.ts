import { parseFeed } from "feedsmith";
import { convert } from "html-to-text";
import { refuse } from "../../../system/error.js";
import { oneLine } from "../../../system/text/text.js";
import { textOf, type WatchedDocument } from "../read-document.js";

/** What an entry lacks is empty. */
export interface FeedEntry {
  id: string;
  title: string;
  link: string;
  date: string;
  /** The start of its text. */
  summary: string;
}

type Text = { value?: string | undefined; type?: string | undefined } | string | undefined;
type Optional = string | undefined;

const AS_WORDS = [
  { selector: "a", options: { ignoreHref: true } },
  { selector: "img", format: "skip" },
  ...["h1", "h2", "h3", "h4", "h5", "h6"].map((selector) => ({ selector, options: { uppercase: false } })),
];

/** Atom says whether a text is HTML. RSS does not, and a title such as "Vec<T>" is not. */
function plain(text: Text): string {
  const value = (typeof text === "string" ? text : text?.value) ?? "";
  const isHtml =
    typeof text === "string" ? /<\/\w+>|<(br|p|img)\b|&#?\w+;/i.test(value) : /html/.test(text?.type ?? "");
  const options = { wordwrap: false as const, selectors: AS_WORDS, limits: { maxDepth: 50 } };
  return oneLine(isHtml ? convert(value.slice(0, 20_000), options) : value, 300);
}

function absolute(link: Optional, bases: Optional[]): string {
  if (!link) return "";
  const follow = (base: Optional, next: Optional): Optional =>
    next && URL.canParse(next, base) ? new URL(next, base).href : base;
  const base = bases.reduce(follow, undefined);
  return URL.canParse(link, base) ? new URL(link, base).href : oneLine(link, 2000);
}

function entriesOf({ format, feed }: ReturnType<typeof parseFeed>, url: Optional): FeedEntry[] {
  const entry = (id: Optional, title: Text, link: string, date: unknown, text: Text): FeedEntry => ({
    id: id ?? "",
    title: plain(title),
    link,
    date: String(date ?? ""),
    summary: plain(text),
  });
  switch (format) {
    case "rss":
      return (feed.items ?? []).map((item) => {
        const { value: id, isPermaLink = true } = item.guid ?? {};
        const permalink = isPermaLink && /^(https?:|\/)/i.test(id ?? "") ? id : undefined;
        const link = item.link ?? permalink ?? item.atom?.links?.[0]?.href ?? item.enclosures?.[0]?.url;
        const bases = [url ?? feed.link, feed.xml?.base, item.xml?.base];
        const date = item.pubDate ?? item.dc?.dates?.[0];
        const title = item.title ?? item.dc?.titles?.[0];
        return entry(id, title, absolute(link, bases), date, item.description ?? item.content?.encoded);
      });
    case "rdf":
      return (feed.items ?? []).map(({ rdf, title, link, dc, description }) =>
        entry(rdf?.about, title, absolute(link ?? rdf?.about, [url ?? feed.link]), dc?.dates?.[0], description),
      );
    case "atom":
      return (feed.entries ?? []).map(({ id, title, links = [], xml, published, updated, summary, content }) => {
        const pages = links.filter(({ rel = "alternate" }) => /(^|\/)alternate$/.test(rel));
        const page = pages.find(({ type = "text/html" }) => type.includes("html")) ?? pages[0] ?? links[0];
        const link = page?.href ?? (/^https?:/i.test(id ?? "") ? id : undefined);
        return entry(
          id,
          title,
          absolute(link, [url, feed.xml?.base, xml?.base]),
          published ?? updated,
          summary ?? content,
        );
      });
    case "json":
      return (feed.items ?? []).map((item) => {
        const link = item.url ?? item.external_url ?? (/^https?:/i.test(item.id ?? "") ? item.id : undefined);
        const value = item.summary ?? item.content_text;
        const text = value ? { value } : { value: item.content_html, type: "html" };
        return entry(item.id, { value: item.title }, absolute(link, [url]), item.date_published, text);
      });
  }
}

/** The entries of an RSS, RDF, Atom or JSON feed, in its own order. */
export function readEntries(document: WatchedDocument): FeedEntry[] {
  const text = textOf(document).trim();
  try {
    return entriesOf(parseFeed(text), document.url);
  } catch {
    const problem = /^(<!doctype html|<html)/i.test(text)
      ? "gave a web page, not a feed"
      : `did not give a whole RSS, Atom or JSON feed: "${oneLine(text, 60)}"`;
    refuse("host", `${document.name} ${problem}.`, "Give the feed's own address, or watch a page with changed-page.");
  }
}
