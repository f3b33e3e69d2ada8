import * as z from "zod";
import { HeartbeatError, refuse } from "../../system/error.js";
import { parseDollars, parseFlag, parseWholeNumber } from "../../system/text/values.js";
import { parseDuration } from "../../system/time/duration.js";

/** An object whose complaint about an unknown key lists the known ones, so that the nearest can be offered. */
export function keys<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape).join(" ");
  return z.strictObject(shape, { error: (issue) => (issue.code === "unrecognized_keys" ? known : undefined) });
}

/** A value read by one of the parsers that also serve fields and flags. */
export function parsed<T>(parse: (typed: string) => T): z.ZodType<T, string> {
  return z.string().transform((typed, context) => {
    try {
      return parse(typed);
    } catch (error) {
      if (!(error instanceof HeartbeatError)) throw error;
      context.addIssue({ code: "custom", message: error.message.trim() });
      return z.NEVER;
    }
  });
}

/** `shown` stands in the error for a value that must not be repeated. */
export function checked<T>(
  expected: string,
  read: (typed: string) => T | undefined,
  shown?: string,
): z.ZodType<T, string> {
  return parsed((typed) => {
    const value = read(typed);
    if (value === undefined) refuse("settings", `${shown ?? `"${typed}"`} is not ${expected}.`);
    return value;
  });
}

export function wholeNumber(least: number): z.ZodType<number, string> {
  return parsed((typed) => parseWholeNumber(typed, least));
}

/** A list, or a single value with commas in it. */
export const wordList: z.ZodType<string[]> = z.preprocess(
  (value) => (typeof value === "string" ? value.split(/\s*,\s*(?![^(]*\))/) : value),
  z.array(z.string()),
);

/** Lets `name` stand for `{ [key]: name }`. */
export function shortFor<T>(key: string, schema: z.ZodType<T>): z.ZodType<T> {
  return z.preprocess((value) => (typeof value === "string" ? { [key]: value } : value), schema);
}

export const money = parsed(parseDollars);
export const duration = parsed(parseDuration);
export const fraction = checked("a number from 0 to 1", (typed) => (+typed >= 0 && +typed <= 1 ? +typed : undefined));
export const flag = parsed(parseFlag);
export const webAddress = checked(
  "an http or https address",
  (typed) => (/^https?:\/\//.test(typed) && URL.canParse(typed) ? typed : undefined),
  "as given",
);
