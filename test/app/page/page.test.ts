import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { findProgram } from "../../../src/system/processes/find-program.ts";
import { writing } from "../../support/model.ts";
import { serving } from "../../support/server.ts";
import { workspace } from "../../support/space.ts";
import { lacks, lacksDebian } from "../../support/tools.ts";

const executablePath = findProgram("chromium", process.env.PATH, "/");
const TITLE = "<script>document.title = 'ran'</script> <img src=x> 日本語";

test.skipIf(lacksDebian || lacks(!executablePath)).each([
  ["phone", 360, "dark"],
  ["desktop", 1280, "light"],
])(
  "on a %s, an item is added and approved by keyboard, and finishes without a reload",
  async (_, width, colorScheme) => {
    const files = { "prompts/agents/general.md": "---\nautonomy: confirm\n---\nWork." };
    const space = await workspace({ files, model: { work: writing("made.txt", "x", "Made the file.") } });
    const { link, origin } = await serving(space);
    const browser = await chromium.launch({
      executablePath,
      env: space.env,
      args: ["--disable-background-networking", "--disable-component-update"],
    });
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width, height: 800 }, colorScheme });
    page.setDefaultTimeout(90_000);
    const [requests, errors] = [[], []];
    page.on("request", (request) => requests.push(request));
    page.on("pageerror", (error) => errors.push(error));

    await page.goto(link);
    await page.getByLabel("New item").fill(TITLE);
    await page.keyboard.press("Enter");
    await page.getByText("1. Change one file.").waitFor();
    await page.getByRole("button", { name: "Approve" }).press("Enter");
    const row = page.getByRole("region", { name: "Queue" }).getByRole("button", { name: /done$/ });
    await row.press("Enter");
    const story = page.getByRole("dialog");
    await story.getByText(/^Approved/).waitFor();
    await story.getByText("Transcript").press("Enter");
    await story.getByText(/made\.txt/).waitFor();
    expect(await story.getByRole("heading", { level: 2 }).textContent()).toBe(TITLE);
    await page.keyboard.press("Escape");

    expect(await row.evaluate((element) => element === document.activeElement)).toBe(true);
    expect(
      await page.evaluate(() => [
        document.title,
        document.images.length,
        document.documentElement.scrollWidth,
        location.hash,
      ]),
    ).toEqual(["heartbeat", 0, width, ""]);
    expect(
      requests.filter((request) => request.isNavigationRequest() || !request.url().startsWith(origin)),
    ).toHaveLength(1);
    expect([errors, space.read("made.txt")]).toEqual([[], "x"]);
  },
);
