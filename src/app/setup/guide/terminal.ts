import * as clack from "@clack/prompts";
import { printable } from "../../../system/text/text.js";
import type { Dialogue } from "./dialogue.js";

async function answerTo<Value>(prompt: Promise<Value | symbol>): Promise<Value> {
  const answer = await prompt;
  if (clack.isCancel(answer)) throw new DOMException("The question was cancelled.", "AbortError");
  return answer as Value;
}

/** The dialogue on a terminal. It has no spinner, since clack's ends the process at Ctrl-C with exit code 0. */
export function openTerminal(stop: AbortSignal | undefined): Dialogue & { close(text: string): void } {
  const common = stop && { signal: stop };
  clack.intro("Setting up heartbeat. Ctrl-C stops, and keeps what is done.");
  return {
    say: (text) => clack.log.info(printable(text)),
    warn: (text) => clack.log.warn(printable(text)),
    close: (text) => clack.outro(printable(text)),
    ask: {
      choose: (message, options, initialValue) =>
        answerTo(clack.select({ ...common, message, options: options as never, initialValue })),
      chooseSeveral: (message, options) =>
        answerTo(clack.multiselect({ ...common, message, options: options as never, required: false })),
      confirm: (message) => answerTo(clack.confirm({ ...common, message })),
      text: async (message, fallback = "") =>
        (await answerTo(clack.text({ ...common, message, placeholder: fallback, defaultValue: fallback }))).trim(),
      secret: async (message) =>
        ((await answerTo<string | undefined>(clack.password({ ...common, message }))) ?? "").trim(),
    },
  };
}
