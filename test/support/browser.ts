import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";
import { findProgram } from "../../src/system/processes/find-program.ts";
import { lacks, lacksDebian } from "./tools.ts";

const executablePath = findProgram("chromium", process.env.PATH, "/");

export const lacksBrowser = lacksDebian || lacks(!executablePath);

/** An empty tab in a real Chromium. */
export async function openBrowser(space, options) {
  const browser = await chromium.launch({
    executablePath,
    env: space.env,
    args: ["--disable-background-networking", "--disable-component-update"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage(options);
  page.setDefaultTimeout(90_000);
  return page;
}
