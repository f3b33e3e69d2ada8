import type { Message } from "../../workspace/state/shapes.js";

/** One way of reaching the owner. */
export interface Channel {
  /** The message as the parts that the service takes, escaped and within its limits. */
  parts(text: string, message?: Message): string[];
  /** Sends one part, or throws a `DeliveryError`. */
  send(part: string, message: Message, isLast: boolean): Promise<void>;
}

/** `passing` may go by itself, `setup` needs the owner, and `message` would befall this message every time. */
export type Fault = "passing" | "setup" | "message";

export class DeliveryError extends Error {
  constructor(
    readonly fault: Fault,
    message: string,
    readonly retryAfterMs?: number,
    /** The body of the service's refusal. */
    readonly answer = "",
  ) {
    super(message);
  }
}
