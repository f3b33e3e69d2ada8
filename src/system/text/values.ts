import { refuse } from "../error.js";
import { clip } from "./text.js";

// Readers for typed values. Item fields, predicate headers, settings and flags all use these.

export function refuseValue(typed: string, expected: string, remedy?: string): never {
  return refuse("usage", `"${clip(typed, 60)}" is not ${expected}.`, remedy);
}

export function parseOneOf<T extends string>(known: readonly T[]): (typed: string) => T {
  return (typed) =>
    known.find((word) => word === typed.toLowerCase()) ?? refuseValue(typed, `one of ${known.join(", ")}`);
}

export function parseName(typed: string): string {
  return /^[\p{L}\p{N}][\p{L}\p{N}_-]*$/u.test(typed)
    ? typed
    : refuseValue(typed, "a name of letters, digits, - and _");
}

export function parseWholeNumber(typed: string, least = 0): number {
  if (/^\d+$/.test(typed) && Number(typed) >= least) return Number(typed);
  return refuseValue(typed, `a whole number${least > 0 ? ` of ${least} or more` : ""}`);
}

export function parseFlag(typed: string): boolean {
  return /^(true|yes|on)$/i.test(typed) || (!/^(false|no|off)$/i.test(typed) && refuseValue(typed, "true or false"));
}

export function parseDollars(typed: string): number {
  const amount = /^(?:US)?\$? ?(\d+(?:\.\d+|,\d\d?)?|\.\d+) ?(?:\$|USD|dollars?)?$/i.exec(typed)?.[1];
  return amount ? Number(amount.replace(",", ".")) : refuseValue(typed, "an amount in dollars", "Write it like 2.50.");
}
