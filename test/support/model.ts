import { sendEvents, sendJson, serve } from "./serve.ts";

// A scripted stand-in for the Anthropic and OpenAI APIs. A script gets the call and returns the model's next move:
// a plain object is the structured reply, and `use`, `say` and `refuse` make the others.

export const use = (name, input) => ({ $: { type: "tool_use", name, input } });
export const say = (text) => ({ $: { type: "text", text } });
export const refuse = (status, message, headers = {}) => ({ $error: { status, message, headers } });
/** A 200 with exactly this body. */
export const body = (value) => ({ $body: value });
export const hang = () => new Promise(() => {});

/** Moves made in order within one run, such as a tool call and then the reply. */
export const turns =
  (...moves) =>
  (call) => {
    const move = moves[Math.min(call.turn, moves.length - 1)];
    return typeof move === "function" ? move(call) : move;
  };

export const done = (summary = "Finished.", more = {}) => ({ outcome: "done", summary, ...more });
export const writing = (path, content, summary) => turns(use("Write", { file_path: path, content }), done(summary));

export const DEFAULT_SCRIPTS = {
  triage: ({ data }) => ({
    verdicts: data.findings.map(({ finding }) => ({
      finding,
      verdict: "escalate",
      reason: "Scripted.",
      title: "Look",
    })),
  }),
  tick: ({ data }) => ({ operations: data.ready.map(({ id }) => ({ op: "dispatch", item: id, reason: "Scripted." })) }),
  work: () => done(),
  plan: () => done("1. Change one file.", { confidence: 0.9 }),
  review: () => done("It is sound."),
  doctor: () => ({ ok: true }),
  reflect: () => ({ reflection: "A scripted reflection." }),
};

export const ignoreAll = ({ data }) => ({
  verdicts: data.findings.map(({ finding }) => ({ finding, verdict: "ignore", reason: "Noise." })),
});

export function textsIn(value) {
  if (typeof value === "string") return [value];
  return Object.values(value ?? {}).flatMap((part) =>
    typeof part === "object" || typeof part === "string" ? textsIn(part) : [],
  );
}

/** Both parts of a prompt's tail, the two as one `data`, and the tier that they show the call to be of. */
export function readTail(messages) {
  const text = textsIn(messages).join("\n");
  const [task, untrusted] = ["task", "untrusted-data"].map((tag) =>
    JSON.parse([...text.matchAll(new RegExp(`<${tag}>\n(\\{.*)\n</${tag}>`, "g"))].at(-1)?.[1] ?? "{}"),
  );
  const data = { ...task, ...untrusted, ...(task.item && { item: { ...task.item, ...untrusted.item } }) };
  if (data.ready) data.ready = data.ready.map((each) => ({ ...task.items[each.id], ...each }));
  return {
    task,
    untrusted,
    data,
    tier:
      data.step ??
      (data.findings ? "triage" : data.ready ? "tick" : data.digest ? "reflect" : data.system ? "predicate" : "doctor"),
  };
}

function sendMessage(response, request, block, outputTokens) {
  const stop = { stop_reason: block.type === "text" ? "end_turn" : "tool_use", stop_sequence: null };
  const usage = { input_tokens: 0, output_tokens: outputTokens };
  const message = { id: `msg_${Math.random()}`, type: "message", role: "assistant", model: request.model };
  if (!request.stream) return sendJson(response, 200, { ...message, ...stop, content: [block], usage });
  const isText = block.type === "text";
  const delta = isText
    ? { type: "text_delta", text: block.text }
    : { type: "input_json_delta", partial_json: JSON.stringify(block.input) };
  sendEvents(response, [
    { type: "message_start", message: { ...message, content: [], usage: { ...usage, output_tokens: 0 } } },
    { type: "content_block_start", index: 0, content_block: { ...block, ...(isText ? { text: "" } : { input: {} }) } },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: stop, usage },
    { type: "message_stop" },
  ]);
}

/** What some provider refuses in a schema: a list of types (LM Studio), bounds (Anthropic), loose objects (OpenAI). */
function schemaFault(node) {
  if (Array.isArray(node.type)) return "'type' must be a string";
  const keyword = ["oneOf", "default", "minimum", "maximum", "minLength", "maxLength", "maxItems"].find(
    (key) => key in node,
  );
  if (keyword) return `'${keyword}' is not permitted`;
  const names = Object.keys(node.properties ?? {});
  if (
    node.type === "object" &&
    (node.additionalProperties !== false || names.some((name) => !node.required?.includes(name)))
  )
    return "an object must require all its properties and allow no others";
  const children = [
    ...Object.values(node.properties ?? {}),
    ...(node.anyOf ?? []),
    ...(node.items ? [node.items] : []),
  ];
  return children.map(schemaFault).find(Boolean);
}

/** Like Ollama, it takes only `max_tokens`, and silently halves a prompt that is over the context. */
function sendChat(response, request, reply, context) {
  const tokens = Math.ceil(textsIn(request.messages).join("").length / 4);
  const content = reply.slice(0, 4 * (request.max_tokens ?? Infinity));
  const finish_reason = content === reply ? "stop" : "length";
  const prompt_tokens = tokens > context ? context / 2 + 2 : 1000;
  sendJson(response, 200, {
    choices: [{ index: 0, finish_reason, message: { role: "assistant", content } }],
    usage: { prompt_tokens, completion_tokens: 100, prompt_tokens_details: { cached_tokens: 400 } },
  });
}

function sendOpenAi(response, reply) {
  const item = reply.type
    ? reply
    : { type: "message", role: "assistant", id: "m", content: [{ type: "output_text", text: reply }] };
  sendEvents(response, [
    { type: "response.created", response: { id: "r" } },
    { type: "response.output_item.done", item },
    {
      type: "response.completed",
      response: { id: "r", usage: { input_tokens: 1000, output_tokens: 100, total_tokens: 1100 } },
    },
  ]);
}

const ERROR_TYPES = { 401: "authentication_error", 429: "rate_limit_error", 529: "overloaded_error" };

export async function scriptedModel(given = {}) {
  const model = {
    scripts: { ...DEFAULT_SCRIPTS, ...given },
    requests: [],
    outputTokens: () => 100,
    context: Infinity,
    /** First requests only: a run that uses tools makes several. */
    calls: (tier?) => model.requests.filter((call) => call.turn === 0 && (!tier || call.tier === tier)),
    url: await serve(async ({ url, body, headers }, response) => {
      if (!/^\/v1\/(messages|responses|chat\/completions)(\?|$)/.test(url)) return sendJson(response, 404, {});
      const request = JSON.parse(body);
      const messages = request.messages ?? request.input;
      const turn = messages.filter(({ role, type }) => role === "assistant" || type?.endsWith("_call")).length;
      const call = { ...readTail(messages), turn, request, headers, bytes: body.length, model: request.model };
      model.requests.push(call);
      const schema = request.response_format?.json_schema.schema ?? request.output_config?.format?.schema;
      const fault = schema && schemaFault(schema);
      const move = fault ? refuse(400, fault) : await model.scripts[call.tier](call);
      if (move.$body !== undefined) return sendJson(response, 200, move.$body);
      if (move.$error) {
        const { status, message, headers } = move.$error;
        const error = { type: ERROR_TYPES[status] ?? "api_error", message };
        return sendJson(response, status, { type: "error", error }, headers);
      }
      if (url === "/v1/chat/completions")
        return sendChat(response, request, move.$?.text ?? JSON.stringify(move), model.context);
      if (!url.startsWith("/v1/messages"))
        return sendOpenAi(response, move.$?.text ?? move.$item ?? JSON.stringify(move));
      const block =
        move.$ ?? (request.output_config?.format ? say(JSON.stringify(move)).$ : use("StructuredOutput", move).$);
      sendMessage(
        response,
        request,
        { ...block, ...(block.name && { id: `toolu_${model.requests.length}` }) },
        model.outputTokens(call),
      );
    }),
  };
  return model;
}
