import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { folder, scratch } from "../support/space.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const tokensOf = (path) => new MarkdownIt().parse(readFileSync(path, "utf8"), {});

/** The anchors that GitHub gives a page's headings. A heading that repeats gets a number. */
function anchorsOf(path) {
  const tokens = tokensOf(path);
  const slugs = tokens
    .filter((_, index) => tokens[index - 1]?.type === "heading_open")
    .map(({ children }) => children.map(({ content }) => content).join(""))
    .map((heading) => heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, ""))
    .map((heading) => heading.replaceAll(" ", "-"));
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((each) => each === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

function deadLinksIn(page) {
  return tokensOf(page)
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .filter((link) => {
      if (/^[a-z]+:/i.test(link)) return false;
      const [file, anchor] = link.split("#").map(decodeURIComponent);
      const target = file ? resolve(dirname(page), file) : page;
      return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    });
}

test("every link within the manual leads to a file and a heading", () => {
  const docs = readdirSync(join(ROOT, "docs"), { recursive: true }).filter((name) => name.endsWith(".md"));
  const pages = ["README.md", ...docs.map((name) => `docs/${name}`)];
  expect(pages.flatMap((page) => deadLinksIn(join(ROOT, page)).map((link) => `${page}: ${link}`))).toEqual([]);
});

test("a missing file, picture or heading is found, and a comment in an example is no heading", () => {
  const { root, env } = scratch();
  const docs = folder(root, env);
  docs.write("b.md", "# What `init` can't do\n\n## Twice\n\n## Twice\n\n```sh\n# comment\n```\n");
  const live = "[a](b.md#what-init-cant-do) [a](b.md#twice-1) [a](#top) [a](https://example.com) `[a](code.md)`";
  docs.write("a.md", `# Top\n\n${live}\n\n[a](c.md) ![a](c.png) [a](b.md#comment) [a](#twice)\n`);
  expect(deadLinksIn(docs.path("a.md"))).toEqual(["c.md", "c.png", "b.md#comment", "#twice"]);
});
