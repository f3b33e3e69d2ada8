import { expect, test } from "vitest";
import { replyOf, wasPromptCut } from "../../../src/adapters/runners/api/completion.ts";
import { replyIn } from "../../../src/adapters/runners/reply-text.ts";
import { strictSchema } from "../../../src/adapters/runners/strict-schema.ts";

test.each([
  ['<think>Perhaps {"a":0}</think>{"a":1}', 1],
  ['<think>\n{"a":0}\n</think>\n\nHere it is: {"a":1}', 1],
  ['Perhaps {"a":0}\n</think>\n```json\n{"a":1}\n```', 1],
  ['{"a":"<think>x</think>"}', "<think>x</think>"],
  ['<think>Hm.</think>{"a":"</think>"}', "</think>"],
])("the reply in %j", (text, a) => {
  expect(replyIn(text)).toEqual({ state: "answered", data: { a } });
});

test.each(['<think>\n{"a":0}', '<think>\n{"a":0}\n</think>'])("the draft in %j is no reply", (text) => {
  expect(replyIn(text)).toMatchObject({ state: "failed", cause: expect.stringContaining("only thought") });
});

test("a reply that was cut counts only if it is whole", () => {
  const cut = (text) => replyOf({ text, ending: "cut" }, 1000);
  expect(cut('{"list":[\n{"a":1}')).toMatchObject({ cause: expect.stringContaining("limit of 1000 tokens") });
  expect(cut('{"a":1}\n\n  \n')).toEqual({ state: "answered", data: { a: 1 } });
});

test.each([
  ["halved", "the disk is full ".repeat(1100), 2050, true],
  ["cut to the context", "warning: disk nearly full ".repeat(900), 4096, true],
  ["whole", "the disk is full ".repeat(1100), 4400, false],
  ["whole, at a context's size by chance", "the disk is full ".repeat(1024), 4096, false],
  ["whole, and mostly rules", `${"-".repeat(200)} ok\n`.repeat(300), 1800, false],
  ["counted without its cached part", "the disk is full ".repeat(1100), 40, false],
])("a prompt that is %s", (_, prompt, tokens, isCut) => {
  expect(wasPromptCut(prompt, tokens)).toBe(isCut);
});

test("a strict schema has no list of types and no bounds, and keeps a property named like one", () => {
  const properties = { minimum: { type: ["string", "null"], maxLength: 9, default: null } };
  expect(strictSchema({ type: "object", properties })).toEqual({
    type: "object",
    properties: { minimum: { anyOf: [{ type: "string" }, { type: "null" }] } },
    required: ["minimum"],
    additionalProperties: false,
  });
});
