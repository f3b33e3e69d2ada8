import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { findProgram } from "../../../src/system/processes/find-program.ts";
import { writing } from "../../support/model.ts";
import { serving } from "../../support/server.ts";
import { workspace } from "../../support/space.ts";
import { lacks, lacksDebian } from "../../support/tools.ts";

const executablePath = findProgram("chromium", process.env.PATH, "/");
const RESULT = "**Sunny** <img src=x> ![map](http://127.0.0.1/m.png) [go](javascript:alert(1))";

test.skipIf(lacksDebian || lacks(!executablePath))(
  "on a phone, a routine is run now and its result is rendered",
  async () => {
    const files = { "HEARTBEAT.md": "## Routines\n\n- [ ] Weather\n  every: 0 8 1 1 *\n\n## Queue\n" };
    const space = await workspace({ files, model: { work: writing("made.txt", "x", RESULT) } });
    const { link } = await serving(space);
    const browser = await chromium.launch({
      executablePath,
      env: space.env,
      args: ["--disable-background-networking", "--disable-component-update"],
    });
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 360, height: 800 } });
    await page.goto(link);
    await page.getByText("Older items").click();
    await page.getByText("There are none.").waitFor();
    await page.getByText("Digests").click();
    if (process.env.SHOT) await page.screenshot({ path: "/tmp/page1.png", fullPage: true });
    await page.getByRole("button", { name: "Run now: Weather" }).click();
    await page.getByRole("button", { name: /done$/ }).click();
    const result = page.getByRole("dialog").locator(".markdown");
    expect(await result.locator("strong").textContent()).toBe("Sunny");
    if (process.env.SHOT)
      await page.emulateMedia({ colorScheme: "dark" }), await page.screenshot({ path: "/tmp/page2.png" });
    expect(await result.locator("img, a[href^=javascript]").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  },
);
