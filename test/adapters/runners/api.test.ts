import { expect, test } from "vitest";
import { body, ignoreAll, refuse, say } from "../../support/model.ts";
import { workspace } from "../../support/space.ts";

const VERDICTS = JSON.stringify({ verdicts: [{ finding: 1, verdict: "ignore", reason: "Noise." }] });
const usage = { prompt_tokens: 900, completion_tokens: 50 };
const chat = (message, finish_reason = "stop", more = {}) =>
  body({ choices: [{ message, finish_reason }], usage: { ...usage, ...more } });
const message = (text, stop_reason) =>
  body({ content: [{ type: "text", text }], stop_reason, usage: { input_tokens: 900, output_tokens: 50 } });

async function judge(triage, { type = "openai", model = "haiku", context = Infinity, files = {} } = {}) {
  const predicates = { "p.sh": "echo news; exit 1" };
  const space = await workspace({ model: { triage }, predicates, files, at: "2027-01-04T09:00Z" });
  const url = space.model.url + (type === "openai" ? "/v1" : "");
  space.model.context = context;
  space.edit((text) =>
    text.replace("runner: claude", `runner: { type: ${type}, url: "${url}" }\ntriage: { model: ${model} }`),
  );
  await space.pulse();
  const [booked] = await space.journal("cost");
  const [verdicts, notices] = [(await space.journal("verdict")).length, await space.notices()];
  const log = space.exists(".heartbeat/logs/2027-01-04.log") ? space.read(".heartbeat/logs/2027-01-04.log") : "";
  return { ...booked, verdicts, notices, log, requests: space.model.requests.map(({ request }) => request) };
}

test.each([
  [{ cost: 0.25 }, 0.25],
  [{ cost: 0 }, 0],
  [{ cost: 0.125, is_byok: true, cost_details: { upstream_inference_cost: 0.5 } }, 0.625],
])("the reported %j is booked, and no price is asked for", async (more, cost) => {
  const judged = await judge(() => chat({ content: VERDICTS }, "stop", more), { model: "maker/homemade" });
  expect(judged).toMatchObject({ cost, verdicts: 1, notices: [] });
});

test.each([refuse(402, "Insufficient credits"), body({ error: { code: 402, message: "Insufficient credits" } })])(
  "a 402 is no credit: %j",
  async (move) => {
    const notices = [expect.stringMatching(/has no credit.*Add credit/)];
    expect(await judge(() => move)).toMatchObject({ state: "interrupted", cost: 0, notices });
  },
);

test.each([
  ["openai", "interrupted", "Upstream fell over", body({ error: { code: 502, message: "Upstream fell over" } })],
  ["openai", "interrupted", "broke off", chat({ content: VERDICTS }, "error")],
  ["openai", "failed", "Unexpected endpoint", body({ error: "Unexpected endpoint or method." })],
  ["openai", "failed", "no reply of a model", body(null)],
  ["openai", "failed", "cut off", say(`<think>${"hm ".repeat(30_000)}</think>${VERDICTS}`)],
  ["openai", "failed", "refused to answer: Not this", chat({ content: null, refusal: "Not this" })],
  ["openai", "failed", "OLLAMA_CONTEXT_LENGTH", refuse(400, "request exceeds the available context size")],
  ["anthropic", "interrupted", "Overloaded", body({ error: { type: "overloaded_error", message: "Overloaded" } })],
  ["anthropic", "failed", "cut off", message(VERDICTS.slice(0, -2), "max_tokens")],
  ["anthropic", "failed", "refused to answer", message(VERDICTS, "refusal")],
])("%s: the call is %s, and says %j", async (type, state, said, move) => {
  expect(await judge(() => move, { type })).toMatchObject({ state, verdicts: 0, log: expect.stringContaining(said) });
});

test("a reply that is filed as reasoning is used", async () => {
  expect(await judge(() => chat({ content: "", reasoning_content: VERDICTS }))).toMatchObject({ verdicts: 1 });
});

test("a proxy that wants the newer name of the limit gets it", async () => {
  const judged = await judge((call) =>
    call.request.max_tokens ? refuse(400, "Use 'max_completion_tokens' instead.") : ignoreAll(call),
  );
  expect(judged).toMatchObject({ verdicts: 1, requests: [{ max_tokens: 16_000 }, { max_completion_tokens: 16_000 }] });
});

test("a verdict on a prompt that the server cut is not used, and the owner is told", async () => {
  const files = { "prompts/triage.md": "Judge each finding with care. ".repeat(600) };
  expect(await judge(ignoreAll, { context: 4096, files })).toMatchObject({
    verdicts: 0,
    notices: [expect.stringMatching(/read only 2050 tokens.*OLLAMA_CONTEXT_LENGTH/)],
  });
});
