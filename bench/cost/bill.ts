import { calcPrice } from "@pydantic/genai-prices";

// A request is { minute, model, body, reply }, with the body as it was posted.

const BYTES_A_TOKEN = 4;
const CACHE_MINUTES = 60;

const sum = (values) => values.reduce((total, value) => total + value, 0);
export const bytesOf = (value) => Buffer.byteLength(JSON.stringify(value));

/** What the model reads of a request, in the order in which a provider caches it. */
function inputOf({ tools = [], system = [], messages }) {
  const instructions = system.filter(({ text }) => !text.startsWith("x-anthropic-billing-header"));
  const withoutMarks = (key, value) => (key === "cache_control" ? undefined : value);
  return Buffer.from(JSON.stringify([tools, instructions, messages], withoutMarks));
}

function sharedStart(a, b) {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function priceOf(model, input, cached, output) {
  const [input_tokens, cache_read_tokens, output_tokens] = [input, cached, output].map((bytes) =>
    Math.round(bytes / BYTES_A_TOKEN),
  );
  const price = calcPrice({ input_tokens, cache_read_tokens, output_tokens }, model, { providerId: "anthropic" });
  if (!price) throw new Error(`The price table does not have ${model}.`);
  return price.total_price;
}

/**
 * `dollars` is with no cache. `cachedDollars` is with a better one than any provider has: whatever start a request
 * shares with one of the last hour, to the same model, is read from it, and writing to it costs nothing more.
 */
export function billOf(requests) {
  let recent = [];
  const prices = requests
    .toSorted((a, b) => a.minute - b.minute)
    .map(({ minute, model, body, reply }) => {
      const input = inputOf(body);
      recent = recent.filter((each) => minute - each.minute <= CACHE_MINUTES);
      const shared = recent.map((each) => (each.model === model ? sharedStart(input, each.input) : 0));
      recent.push({ minute, model, input });
      return [0, Math.max(0, ...shared)].map((cached) => priceOf(model, input.length, cached, bytesOf(reply)));
    });
  return {
    requests: requests.length,
    bytes: sum(requests.map(({ body }) => bytesOf(body))),
    dollars: sum(prices.map(([plain]) => plain)),
    cachedDollars: sum(prices.map(([, cached]) => cached)),
  };
}

/** Which events no message named, and for each of the others, the minutes until the first that did. */
export function delaysOf(events, messages) {
  const firsts = events.map(({ tag }) => messages.find(({ text }) => text.includes(tag)));
  return {
    missed: events.filter((_, n) => !firsts[n]),
    delays: events.flatMap(({ at }, n) => (firsts[n] ? firsts[n].minute - at : [])),
  };
}
