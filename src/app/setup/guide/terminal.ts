import * as clack from "@clack/prompts";
import { printable } from "../../../system/text/text.js";
import type { Dialogue } from "./dialogue.js";

/** The dialogue on a terminal. It has no spinner, since clack's ends the process at Ctrl-C with exit code 0. */
export function openTerminal(stop: AbortSignal | undefined): Dialogue & { close(text: string): void } {
  async function answerTo<Value>(prompt: (signal: AbortSignal) => Promise<Value | symbol>): Promise<Value> {
    const asking = new AbortController();
    const cancel = (): void => asking.abort();
    stop?.addEventListener("abort", cancel);
    // Ctrl-D closes the input and leaves the question open, with nothing more for the process to wait for.
    process.once("beforeExit", cancel);
    const answer = await prompt(asking.signal);
    stop?.removeEventListener("abort", cancel);
    process.off("beforeExit", cancel);
    if (clack.isCancel(answer)) throw new DOMException("The question was cancelled.", "AbortError");
    return answer as Value;
  }

  // A serial console or a new container reports no size, and clack would wrap after every letter.
  process.stdout.columns ||= 80;
  process.stdout.rows ||= 24;
  clack.intro("Setting up heartbeat. Ctrl-C stops, and keeps what is done.");
  return {
    say: (text) => clack.log.info(printable(text)),
    warn: (text) => clack.log.warn(printable(text)),
    close: (text) => clack.outro(printable(text)),
    ask: {
      choose: (message, options, initialValue) =>
        answerTo((signal) => clack.select({ signal, message, options: options as never, initialValue })),
      chooseSeveral: (message, options) =>
        answerTo((signal) => clack.multiselect({ signal, message, options: options as never, required: false })),
      confirm: (message) => answerTo((signal) => clack.confirm({ signal, message })),
      text: async (message, fallback = "") =>
        (
          await answerTo<string | undefined>((signal) => clack.text({ signal, message, placeholder: fallback }))
        )?.trim() || fallback,
      secret: async (message) =>
        (await answerTo<string | undefined>((signal) => clack.password({ signal, message })))?.trim() ?? "",
    },
  };
}
