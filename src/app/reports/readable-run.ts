import * as z from "zod";
import { PROMPT_OPENING } from "../../queue/budget/call-model.js";
import { parseObject } from "../../system/text/json-lines.js";
import { count, oneLine, printable } from "../../system/text/text.js";

/** One thing that happened in a run. */
export interface RunLine {
  kind: "said" | "tool" | "output" | "error" | "text";
  text: string;
}

const OUTPUT_LINES = 6;
const texts = z.array(z.object({ text: z.string().optional() })).transform((all) => all.map(({ text }) => text ?? ""));
const content = z.union([z.string(), texts.transform((all) => all.join("\n"))]).catch("");
const fields = z.record(z.string(), z.unknown()).catch({});

const claudeEvent = z.object({
  type: z.string(),
  session_id: z.string(),
  subtype: z.string().optional(),
  is_error: z.boolean().optional(),
  errors: z.array(z.string()).catch([]),
  error: z.string().catch(""),
  message: z
    .object({
      content: z.array(
        z.object({
          type: z.string(),
          id: z.string().optional(),
          tool_use_id: z.string().optional(),
          text: z.string().optional(),
          name: z.string().optional(),
          input: fields,
          content,
          is_error: z.boolean().optional(),
        }),
      ),
    })
    .catch({ content: [] }),
});

const codexEvent = z.object({
  type: z.string().regex(/^((thread|turn|item)\.\w+|error)$/),
  message: z.string().optional(),
  error: z.object({ message: z.string() }).optional(),
  item: z
    .object({
      type: z.string(),
      text: z.string().optional(),
      message: z.string().optional(),
      command: z.string().optional(),
      aggregated_output: content,
      exit_code: z.number().nullish(),
      changes: z.array(z.object({ path: z.string(), kind: z.string() })).catch([]),
      query: z.string().optional(),
      server: z.string().optional(),
      tool: z.string().optional(),
      arguments: fields,
      result: z.object({ content }).catch({ content: "" }),
      error: z.object({ message: z.string() }).nullish(),
    })
    .optional(),
});

function line(kind: RunLine["kind"], text: unknown): RunLine[] {
  return typeof text === "string" && text.trim() ? [{ kind, text: printable(text).trimEnd() }] : [];
}

function toolCall(name: string, input: Record<string, unknown>): RunLine[] {
  if (typeof input.command === "string") return line("tool", `$ ${oneLine(input.command, 400)}`);
  const subject = input.file_path ?? input.pattern ?? input.url ?? input.query ?? input.description;
  const rest = Object.keys(input).length > 0 ? JSON.stringify(input) : "";
  return line("tool", `${name} ${oneLine(typeof subject === "string" ? subject : rest)}`);
}

/** A failure says why at its end. */
function toolOutput(text: string, hasFailed = false): RunLine[] {
  const all = text.trim().split("\n");
  const kept = (hasFailed ? all.slice(-OUTPUT_LINES) : all.slice(0, OUTPUT_LINES)).map((each) => oneLine(each));
  const gap = all.length > kept.length ? [`… ${count(all.length - kept.length, "more line")}`] : [];
  return line(hasFailed ? "error" : "output", (hasFailed ? [...gap, ...kept] : [...kept, ...gap]).join("\n"));
}

function fromClaude(event: z.infer<typeof claudeEvent>, replies: Set<string | undefined>): RunLine[] {
  if (event.subtype === "api_retry") return line("error", `The model's server is asked again: ${event.error}`);
  if (event.type === "result") return event.is_error ? line("error", event.errors.join("\n")) : [];
  return event.message.content.flatMap((block) => {
    if (block.type === "text") return event.type === "assistant" ? line("said", block.text) : [];
    if (block.type === "tool_result")
      return replies.has(block.tool_use_id) && !block.is_error ? [] : toolOutput(block.content, block.is_error);
    if (block.type !== "tool_use") return [];
    if (block.name !== "StructuredOutput") return toolCall(block.name ?? "", block.input);
    replies.add(block.id);
    return line("said", block.input.summary);
  });
}

function fromCodex({ type, item, error, message }: z.infer<typeof codexEvent>): RunLine[] {
  if (!item) return line("error", error?.message ?? message);
  if (type === "item.started") {
    if (item.command) return toolCall("", { command: item.command });
    return item.tool ? toolCall(`${item.server} ${item.tool}`, item.arguments) : [];
  }
  if (type !== "item.completed") return [];
  if (item.type === "agent_message") return line("said", parseObject(item.text ?? "")?.summary ?? item.text);
  if (item.type === "error" || item.error) return line("error", item.error?.message ?? item.message);
  if (item.query) return toolCall("Search", { query: item.query });
  if (item.exit_code) return toolOutput(`${item.aggregated_output.trim()}\nExit code ${item.exit_code}`, true);
  return [
    ...item.changes.flatMap(({ kind, path }) => line("tool", `${kind} ${path}`)),
    ...toolOutput(item.aggregated_output || item.result.content),
  ];
}

/** Reads one transcript, a line at a time. The prompt and an agent's bookkeeping are left out; other text stays. */
export function runReader(): (text: string) => RunLine[] {
  const replies = new Set<string | undefined>();
  let isCommand: boolean | undefined;
  let isPrompt = false;
  return (text) => {
    isCommand ??= text.startsWith("$ ");
    if (isCommand) return [{ kind: "text", text: printable(text) }];
    if (isPrompt || text === PROMPT_OPENING) {
      isPrompt = text !== "</untrusted-data>";
      return [];
    }
    const event = parseObject(text);
    const claude = claudeEvent.safeParse(event).data;
    if (claude) return fromClaude(claude, replies);
    const codex = codexEvent.safeParse(event).data;
    if (codex && (codex.type !== "error" || codex.message)) return fromCodex(codex);
    return event?.outcome && typeof event.summary === "string" ? line("said", event.summary) : line("text", text);
  };
}
