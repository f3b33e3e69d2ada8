import iconv from "iconv-lite";
import { expect, onTestFinished, test, vi } from "vitest";
import { watchFeed } from "../../../src/adapters/watchers/feed/feed.ts";
import { findNewEntries } from "../../../src/adapters/watchers/feed/new-entries.ts";
import { servedDocument, withoutKeys } from "../../support/served-document.ts";
import { HOUR } from "../../support/space.ts";

const rss = (items = "") => `<rss version="2.0"><channel><title>News</title>${items}</channel></rss>`;
const item = (title) => `<item><title>${title}</title></item>`;
const atom = (entries) =>
  `<feed xmlns="http://www.w3.org/2005/Atom" xml:base="/blog/"><title>News</title>${entries}</feed>`;

async function feed() {
  const site = await servedDocument();
  const read = async (body, { url = site.url, now = 0 } = {}) =>
    withoutKeys(await watchFeed([url], Object.assign(site, { body }).state, now)).map((line) =>
      line.replace(site.origin, ""),
    );
  return { site, read };
}

test.each([
  [rss("<item><title><![CDATA[Q&A: Vec<T>]]></title><link>a?x=1&amp;y=2</link></item>"), "Q&A: Vec<T> /news/a?x=1&y=2"],
  [
    rss("<item><title>It&amp;#8217;s\n\there</title><guid>https://example.com/1</guid></item>"),
    "It’s here https://example.com/1",
  ],
  [rss('<item><description>&lt;p>No title&lt;/p></description><guid isPermaLink="false">/1</guid></item>'), "No title"],
  [rss('<item><title>2027</title><enclosure url="/1.mp3" length="1" type="audio/mpeg"/></item>'), "2027 /1.mp3"],
  [
    `<?xml version="1.0"?><!DOCTYPE rss PUBLIC "-//Netscape Communications//DTD RSS 0.91//EN" "rss-0.91.dtd">${rss(item("Caf&eacute;")).replace("2.0", "0.91")}`,
    "Café",
  ],
  [
    atom(
      '<entry xml:base="2027/"><id>a</id><title type="html">&lt;b>Bold&lt;/b></title><link rel="edit" href="e"/><link href="one"/></entry>',
    ),
    "Bold /blog/2027/one",
  ],
  [
    atom(
      '<entry><id>a</id><title type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml">1 &lt; <b>2</b></div></title></entry>',
    ),
    "1 < 2",
  ],
  [atom("<entry><id>a</id><title>The &lt;p>&lt;/p> tag</title></entry>"), "The <p></p> tag"],
  [
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/"><channel><title>News</title></channel><item rdf:about="/a"><title>Old style</title><link>/a</link></item></rdf:RDF>',
    "Old style /a",
  ],
  [
    '\ufeff{"version":"https://jsonfeed.org/version/1.1","title":"News","items":[{"id":1,"content_text":"A note","url":"/1"}]}',
    "A note /1",
  ],
])("an entry is reported once with its title and link: %#", async (body, expected) => {
  const { site, read } = await feed();
  const url = `${site.origin}/moved`;
  expect([await read(rss(), { url }), await read(body, { url }), await read(body, { url })]).toEqual([
    [],
    [expected],
    [],
  ]);
});

test.each([
  ["“Grüße”", "windows-1252", "text/xml", "ISO-8859-1"],
  ["Новости", "koi8-r", "text/xml; charset=KOI8-R", "UTF-8"],
  ["お知らせ", "shift_jis", "text/xml", "Shift_JIS"],
  ["Grüße", "utf-16", "text/xml", "UTF-16"],
  ["Grüße", "utf-8", "text/xml; charset=ISO-8859-1", "UTF-8"],
])("%s is read from %s", async (title, encoding, type, declared) => {
  const { site, read } = await feed();
  await read(rss());
  site.type = type;
  expect(await read(iconv.encode(`<?xml version="1.0" encoding="${declared}"?>${rss(item(title))}`, encoding))).toEqual(
    [title],
  );
});

// An entry is "id link title date", with - for what it lacks. The last download has one new entry, its first.
test.each([
  ["an edit under the same id", ["1 a A -"], ["2 b B -", "1 moved Edited -"]],
  ["no ids, and an edited title", ["- a A -", "- b B -"], ["- c C -", "- a Edited -", "- b B -"]],
  ["new ids each time", ["1 a A mon"], ["2 b B tue", "3 a A mon"]],
  ["new ids and dates each time", ["1 a A mon", "2 b B mon"], ["3 c C tue", "4 a A tue", "5 b B tue"]],
  ["new links each time", ["- a?s=1 A mon"], ["- b?s=2 B tue", "- a?s=2 A mon"]],
  ["one id for all", ["1 a A -", "1 b B -"], ["1 c C -", "1 a A -"]],
  ["one link for all", ["- a A -", "- a B -"], ["- a C -", "- a A -"]],
  ["the same words again", ["2 a Up tue", "1 a Down mon"], ["3 a Down wed", "2 a Up tue"]],
  ["one entry that is replaced", ["- a Rain -"], ["- a Sun -"]],
  ["an entry that left and returned", ["1 a A -"], [], ["2 b B -", "1 a A -"]],
  ["an entry that is listed twice", [], ["1 a A -", "1 a A -"]],
])("only the new entry is new with %s", (_, ...downloads) => {
  let found = { seen: [], fresh: [] };
  let entries = [];
  for (const download of downloads) {
    entries = download.map((line) => {
      const [id, link, title, date] = line.split(" ").map((part) => (part === "-" ? "" : part));
      return { id, link, title, date, summary: "" };
    });
    found = findNewEntries(entries, found.seen);
  }
  expect(found.fresh).toEqual([entries[0]]);
});

test("a backlog is not reported, also at a new address, and an unchanged feed is not downloaded", async () => {
  const { site, read } = await feed();
  expect([await read(rss(item("A"))), await read(rss(item("A")))]).toEqual([[], []]);
  expect(await read(rss(item("B")), { url: `${site.url}?other` })).toEqual([]);
  expect(site.requests.map(({ status }) => status)).toEqual([200, 304, 200]);
});

test("a passing fault is quiet for a while and loses nothing, and a lasting one is an error", async () => {
  const { site, read } = await feed();
  await read(rss(item("A")));
  site.status = 503;
  expect(await read("", { now: HOUR })).toEqual([]);
  site.status = 429;
  await expect(read("", { now: 4 * HOUR })).rejects.toThrow("answered with HTTP 429");
  site.status = 404;
  await expect(read("")).rejects.toThrow("HTTP 404. Check the address.");
  site.status = 200;
  await expect(read("<!DOCTYPE html><p>Log in")).rejects.toThrow("a web page, not a feed");
  await expect(read(rss(item("B")).slice(0, -28))).rejects.toThrow("did not give a whole");
  expect(await read(rss(item("C") + item("B") + item("A")))).toEqual(["B", "C"]);
});

test("a login from the environment goes through a proxy, and is in no link", async () => {
  const { site, read } = await feed();
  onTestFinished(() => void vi.unstubAllEnvs());
  const variables = { http_proxy: site.origin, HTTP_PROXY: site.origin, no_proxy: "", NO_PROXY: "" };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const url = "$FEED_URL";
  await expect(read(rss(), { url })).rejects.toThrow("FEED_URL is not set");
  vi.stubEnv("FEED_URL", "http://me:p%40ss@feeds.invalid/rss?key=secret");
  await read(rss(), { url });
  expect(await read(rss("<item><title>A</title><link>#a</link></item>"), { url })).toEqual([
    "A http://feeds.invalid/rss#a",
  ]);
  expect(site.requests[0].headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`);
});
