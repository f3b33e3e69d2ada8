import { calcPrice } from "@pydantic/genai-prices";
import { expect, test } from "vitest";
import { playBaseline } from "../../bench/cost/baseline.ts";
import { billOf, delaysOf } from "../../bench/cost/bill.ts";
import { outage, weekOf } from "../../bench/cost/week.ts";

const SONNET = "claude-sonnet-5-5";
const price = (usage) => calcPrice(usage, SONNET, { providerId: "anthropic" }).total_price;
const request = (minute, question, model = SONNET) => ({
  minute,
  model,
  body: { system: [{ text: "s".repeat(400_000) }], messages: [question.repeat(40_000)] },
  reply: "r".repeat(4000),
});

test("only the start that a request shares with a recent one to its model is priced as cached", () => {
  const whole = price({ input_tokens: 110_000, output_tokens: 1000 });
  const cached = price({ input_tokens: 110_000, cache_read_tokens: 100_000, output_tokens: 1000 });
  const bill = billOf([request(0, "a"), request(60, "b"), request(121, "c")]);
  expect(bill.dollars).toBeCloseTo(3 * whole, 3);
  expect(bill.cachedDollars).toBeCloseTo(2 * whole + cached, 3);
  const mixed = billOf([request(0, "a"), request(0, "a", "claude-opus-5-5")]);
  expect(mixed.cachedDollars).toBe(mixed.dollars);
});

test("an event is known at the first message about it, and missed if it is over before any look", () => {
  const week = weekOf({}, outage("long", [[10, 70]]), outage("short", [[95, 110]]));
  const down = "The site answers with HTTP 502";
  const looks = [down, down, "", ""].map((text, n) => ({ minute: 30 * (n + 1), text }));
  const { messages, fewestMessages } = playBaseline(week, looks, { look: () => [] });
  expect(delaysOf(week.events, messages)).toMatchObject({ missed: [{ name: "short" }], delays: [20] });
  expect([fewestMessages, messages.length]).toEqual([1, 2]);
});
