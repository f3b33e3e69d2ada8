import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { watchPage } from "../../../src/adapters/watchers/page.ts";

function watcher(type = "") {
  const state = mkdtempSync(join(tmpdir(), "page-"));
  onTestFinished(() => rmSync(state, { recursive: true }));
  return async (body, url = "URL") => {
    writeFileSync(join(state, "page"), body);
    return (await watchPage([url, join(state, "page"), type], state))[0]?.split("has new text: ")[1];
  };
}

const latin = (text) => Buffer.from(text, "latin1");

test.each([
  ["CDATA", "", (n) => `<rss><item><title><![CDATA[a > ${n}]]></title></item></rss>`, "a > 2"],
  ["HTML in a feed", "", (n) => `<feed><entry>&lt;p>Tom &amp;amp; ${n}&lt;/p></entry></feed>`, "Tom & 2"],
  ["a feed's own date", "", (n) => `<?xml version="1.0"?><feed><updated>${n}</updated></feed>`, undefined],
  ["an inline script", "text/html", (n) => `<p>Hi<script>if (a<b) c("<p>${n}</p>")</script>`, undefined],
  ["a comment or an attribute", "text/html", (n) => `<!-- a > ${n} --><p title="a > ${n}">Hi`, undefined],
  ["a price", "text/html", (n) => `<p>Shop<p>Now <b>${n}</b> &euro;`, "Now 2 €"],
  ["a table", "text/html", (n) => `<table><tr><td>web<td>2<tr><td>db<td>${n}</table>`, "db 2"],
  ["Latin-1 by header", "text/html; charset=ISO-8859-1", (n) => latin(`<p>Grüße \x80${n}`), "Grüße €2"],
  ["Latin-1 unannounced", "", (n) => latin(`<p>Grüße ${n}`), "Grüße 2"],
  ["an encoding by meta", "text/html", (n) => latin(`<meta charset="windows-1251"><p>\xe4\xe0 ${n}`), "да 2"],
  ["UTF-16", "", (n) => Buffer.from(`\ufeff<p>Grüße ${n}`, "utf16le"), "Grüße 2"],
  ["plain text", "text/plain", (n) => `same\nif a <b then ${n}\n`, "if a <b then 2"],
  ["long JSON", "application/json", (n) => JSON.stringify({ a: "x".repeat(9000), b: n }), '"b":2}'],
  ["a PDF", "application/pdf", (n) => `%PDF-1.7 ${n}`, expect.stringContaining("a file of 10 bytes")],
])("a change in %s", async (_, type, page, shown) => {
  const look = watcher(type);
  expect([await look(page(1)), await look(page(2)), await look(page(2))]).toEqual([undefined, shown, undefined]);
});

test("another address starts afresh, what is cut is counted, and a page of scripts alone is refused", async () => {
  const look = watcher();
  await look("one");
  expect(await look("two", "OTHER")).toBeUndefined();
  expect(await look("x".repeat(7000), "OTHER")).toMatch(/\(1000 more characters are new\)$/);
  await expect(look('<script src="app.js"></script>')).rejects.toThrow("until a browser runs");
});
