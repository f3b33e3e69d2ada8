import { expect, test } from "vitest";
import { parseQueue } from "../../src/queue/format/parse.ts";
import { mergeLines } from "../../src/queue/merge/merge-lines.ts";
import { readMail } from "../../src/system/text/mail.ts";
import { readFrontMatter } from "../../src/workspace/settings/front-matter.ts";

test("too many lines, items or ids to wait for are refused by name", () => {
  expect(() => parseQueue(`## Queue\n${"- x\n".repeat(990_000)}`, "UTC")).toThrow("limited to 250,000 lines");
  expect(() => parseQueue(`## Queue\n${"- x\n".repeat(50_001)}`, "UTC")).toThrow("limited to 50,000 items");
  const [item] = parseQueue(`## Queue\n- x\n  - after: ${"a ".repeat(1001)}\n`, "UTC").items;
  expect(item.problems[0].message).toContain("more than 1,000 items");
});

test.each([
  ["\n".repeat(40_000), "over 32 KB"],
  [`a: ${"[".repeat(3000)}${"]".repeat(3000)}`, "f:2: the front matter is nested more than 20 deep"],
  [`a:\n${"- ".repeat(3000)}x`, "f:3: the front matter is nested more than 20 deep"],
])("front matter that is too long or too deep is refused (%#)", (yaml, message) => {
  expect(() => readFrontMatter(`---\n${yaml}\n---\n`, "f")).toThrow(message);
});

test.each(["<div>", "<blockquote>", "<ul><li>", "<b></i>"])(
  "HTML mail nested in 20,000 of %s keeps its words",
  async (tag) => {
    const html = `<style>p{}</style>${tag.repeat(20_000)}Pay &amp; <a href="https://example.com/a">go</a>`;
    const { text } = await readMail(Buffer.from(`From: a@example.com\nContent-Type: text/html\n\n${html}`));
    expect(text).toMatch(/\n\nPay & \[https:\/\/example.com\/a\] go$/);
  },
);

test("mail whose parts nest too deep is refused", async () => {
  const parts = Array.from({ length: 3000 }, (_, n) => `Content-Type: multipart/mixed; boundary=b${n}x\n\n--b${n}x\n`);
  await expect(readMail(Buffer.from(`From: a@example.com\n${parts.join("")}`))).rejects.toMatchObject({
    code: "usage",
  });
});

test("thousands of equal lines merge with each change in its place", () => {
  const base = Array.from({ length: 5000 }, (_, n) => [`note ${n}`, ""]).flat();
  const [ours, theirs] = [base.with(10, "ours"), base.with(9000, "theirs")];
  expect(mergeLines({ base, ours, theirs })).toEqual(ours.with(9000, "theirs"));
});
