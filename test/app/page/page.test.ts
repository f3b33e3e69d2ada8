import { expect, test } from "vitest";
import { lacksBrowser, openBrowser } from "../../support/browser.ts";
import { writing } from "../../support/model.ts";
import { serving } from "../../support/server.ts";
import { workspace } from "../../support/space.ts";

const TITLE = "<script>document.title = 'ran'</script> <img src=x> 日本語";

test.skipIf(lacksBrowser).each([
  ["phone", 360, "dark"],
  ["desktop", 1280, "light"],
])(
  "on a %s, an item is added and approved by keyboard, and finishes without a reload",
  async (_, width, colorScheme) => {
    const files = { "prompts/agents/general.md": "---\nautonomy: confirm\n---\nWork." };
    const space = await workspace({ files, model: { work: writing("made.txt", "x", "Made the file.") } });
    const { link, origin } = await serving(space);
    const page = await openBrowser(space, { viewport: { width, height: 800 }, colorScheme });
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
    await story
      .locator("details")
      .getByText(/made\.txt/)
      .waitFor();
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
