import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as z from "zod";
import { replySchema as operations } from "../../src/tick/operations.ts";
import { replySchema as verdicts } from "../../src/triage/verdicts.ts";
import { ROOT } from "../support/tools.ts";

// The prompts give no example of a reply. The schema has its form, so a prompt must say what each part is for.
test.each([
  ["triage.md", verdicts, "verdicts", "verdict", ["finding", "verdict"]],
  ["tick.md", operations, "operations", "op", ["op", "item"]],
])("%s explains each choice and field of its reply", (file, schema, list, choice, evident) => {
  const prompt = readFileSync(`${ROOT}prompts/${file}`, "utf8");
  const fields = z.toJSONSchema(schema).properties[list].items.properties;
  expect([...prompt.matchAll(/^- (\w+)/gm)].map(([, word]) => word)).toEqual(fields[choice].enum);
  expect(Object.keys(fields).filter((name) => !prompt.includes(`\`${name}\``))).toEqual(evident);
});
