import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { record } from "../../../src/workspace/journal/journal.ts";
import { lacksBrowser, openBrowser } from "../../support/browser.ts";
import { writing } from "../../support/model.ts";
import { serving } from "../../support/server.ts";
import { workspace } from "../../support/space.ts";

const RESULT = "**Sunny** <img src=x> ![map](http://127.0.0.1/m.png) [go](javascript:alert(1))";
const REPORT = `# Forecast\n\n| day | sky |\n|---|---|\n| Monday | ${"clear".repeat(30)} |\n`;
const archive = (...items) => ({ "archive/2020-01.md": `## Done\n\n${items.join("\n")}\n` });
const finished = (id, result) => `- [x] Task ${id}\n  - id: ${id}\n  - result: ${result}`;

async function onPhone(space) {
  const { link } = await serving(space);
  const page = await openBrowser(space, { viewport: { width: 360, height: 800 } });
  await page.goto(link);
  return { page, dialog: page.getByRole("dialog") };
}

test.skipIf(lacksBrowser)("on a phone, a routine is run now, and its result and report are rendered", async () => {
  const routines = "- [ ] Weather\n  - every: 0 8 1 1 *";
  const space = await workspace({ routines, model: { work: writing("results/the sky.md", REPORT, RESULT) } });
  record(await space.open(), { type: "digest", text: "A quiet night.", since: "2020-01-01T00:00:00Z" });
  const { page, dialog } = await onPhone(space);
  await page.getByRole("region", { name: "Digests" }).locator("summary").last().click();
  await page.getByText("A quiet night.").waitFor();
  await page.getByText(/^next .*Jan/).waitFor();
  await page.getByRole("button", { name: "Run now: Weather" }).click();
  await dialog.getByText("results/the sky.md", { exact: true }).click();
  await dialog.getByRole("cell", { name: "Monday" }).waitFor();
  expect(await dialog.locator("strong").textContent()).toBe("Sunny");
  expect(await dialog.locator("img, a[href^=javascript]").count()).toBe(0);
  expect(await dialog.evaluate((element) => element.scrollWidth - element.clientWidth)).toBe(0);
});

test.skipIf(lacksBrowser)("on a phone, an archived item is followed up, and the plan is sent back", async () => {
  const files = {
    "prompts/agents/general.md": "---\nautonomy: confirm\n---\nWork.",
    ...archive(finished("roof", "Three quotes.")),
  };
  const space = await workspace({ files, model: {} });
  const { page, dialog } = await onPhone(space);
  await page.getByText("Older items").click();
  await page.getByRole("button", { name: /Task roof/ }).click();
  await dialog.getByLabel("What next?").fill("Book the cheapest");
  expect(await dialog.getByRole("button", { name: "Run again" }).count()).toBe(0);
  await dialog.getByRole("button", { name: "Follow up" }).click();
  await dialog.getByRole("heading", { name: "Book the cheapest" }).waitFor();
  await dialog.getByLabel("Your remark").fill("Not on a Friday");
  await dialog.getByRole("button", { name: "Send back" }).click();
  await expect.poll(() => space.model.calls("plan")).toHaveLength(2);
  expect(JSON.stringify(space.model.calls("plan")[1].data)).toMatch(/^(?=.*Not on a Friday)(?=.*Three quotes)/);
});

test("older items come in pages, and only an item's own plain text files are given", async () => {
  const names = ["a.md", "link.md", "b.png", ".env", "../HEARTBEAT.md"].map((name) => `results/${name}`);
  const files = {
    ...archive(
      ...Array.from({ length: 25 }, (_, n) => finished(`a${n}x`, "Done.")),
      finished("roof", `See ${names.join(", ")}.`),
    ),
    "results/a.md": "Quotes",
    "results/other.md": "Not its own",
    "results/b.png": "\0",
    "results/.env": "KEY=1",
  };
  const space = await workspace({ files });
  symlinkSync("../HEARTBEAT.md", space.path("results/link.md"));
  const { api } = await serving(space);
  const [first, second, wrong] = await Promise.all(["0", "1", "x"].map((page) => api(`older?page=${page}`)));
  expect([first.items.length, first.items[0].id, first.more]).toEqual([25, "roof", true]);
  expect([second.items.length, second.more, wrong.code]).toEqual([1, false, 400]);
  const answers = await Promise.all([...names, "results/other.md"].map((path) => api(`items/roof/file?path=${path}`)));
  expect(answers.map(({ text, error }) => text ?? error.split(".")[0])).toEqual([
    "Quotes",
    "This is not a plain file",
    "This file is too large to show, or is not text",
    "This file may hold secrets",
    "roof has no such file",
    "roof has no such file",
  ]);
});
