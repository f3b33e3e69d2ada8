import { oneLine } from "../../../system/text/text.js";
import type { Reply } from "../../../workspace/model.js";
import { replyIn, wholeReplyIn } from "../reply-text.js";

/** What a model sent back, whichever API carried it. */
export interface Completion {
  text: string;
  ending: "whole" | "cut" | "refused";
  /** The prompt's tokens as the server counted them, cached ones included. */
  promptTokens: number | undefined;
}

const CONTEXT_REMEDY =
  "Give the model a context of 16,384 tokens or more: OLLAMA_CONTEXT_LENGTH for Ollama, Context Length in LM Studio.";

/** Half of the smallest context that a server starts with. A lower count leaves out what was cached. */
const SMALLEST_CUT = 1024;

/**
 * Ollama and LM Studio can drop part of a prompt that does not fit, and only their count shows it. A word is at least
 * one token. A smaller loss shows as a low count that sits on a context's size, or on half of it.
 */
export function wasPromptCut(prompt: string, tokens = 0): boolean {
  if (tokens < SMALLEST_CUT) return false;
  const words = prompt.match(/[\p{L}\p{M}]+|\p{N}+/gu)?.length ?? 0;
  const isAtEdge = Math.abs(tokens - 2 ** Math.round(Math.log2(tokens))) <= 4;
  return tokens < 0.9 * words || (isAtEdge && tokens < prompt.length / 4.5);
}

export function cutPromptCause(model: string, tokens: number | undefined): string {
  return `${model} read only ${tokens} tokens of a longer prompt, so its reply was not used. ${CONTEXT_REMEDY}`;
}

/** Adds the remedy where a server says that the prompt does not fit. */
export function withContextRemedy(cause: string): string {
  return /context[ _](length|size|window)|n_ctx/i.test(cause) ? `${cause} ${CONTEXT_REMEDY}` : cause;
}

export function replyOf({ text, ending }: Completion, limit: number): Reply {
  if (ending === "whole") return replyIn(text);
  if (ending === "refused")
    return { state: "failed", cause: `The model refused to answer: ${oneLine(text) || "it gave no reason"}` };
  const cause = `The reply was cut off at its length limit of ${limit} tokens, or at the end of the model's context. Thinking counts too: use a model that thinks less, a larger context or a higher budget.`;
  // Some models pad a finished reply with blanks up to the limit.
  return wholeReplyIn(text) ?? { state: "failed", cause };
}
