import { explain, HeartbeatError } from "../../../system/error.js";

export interface Option<Value> {
  value: Value;
  label: string;
  hint?: string;
}

/** Each throws an AbortError at Ctrl-C. */
interface Questions {
  choose<Value extends string>(question: string, options: Option<Value>[], initial: Value): Promise<Value>;
  chooseSeveral<Value extends string>(question: string, options: Option<Value>[]): Promise<Value[]>;
  confirm(question: string): Promise<boolean>;
  /** An empty answer gives `fallback`. */
  text(question: string, fallback?: string): Promise<string>;
  secret(question: string): Promise<string>;
}

/** How the guide talks. Where nobody can be asked, only the steps that have a flag are taken. */
export interface Dialogue {
  say(text: string): void;
  warn(text: string): void;
  ask?: Questions;
}

/** Asks until `use` takes the answer, or the answer is empty. */
export async function askUntilUsable(
  dialogue: Dialogue,
  ask: () => Promise<string>,
  use: (answer: string) => Promise<void>,
): Promise<void> {
  for (let answer = await ask(); answer; answer = await ask()) {
    try {
      return await use(answer);
    } catch (error) {
      if (!(error instanceof HeartbeatError)) throw error;
      dialogue.warn(explain(error));
    }
  }
}
