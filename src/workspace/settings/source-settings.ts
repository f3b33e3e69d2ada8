import * as z from "zod";
import { parseName } from "../../system/text/values.js";
import { AUTONOMIES, PRIORITIES, ROUTES } from "../terms.js";
import { checked, flag, keys, parsed, wholeNumber, wordList } from "./setting-types.js";

export const SOURCE_NAME = /^\w[\w.-]{0,63}$/;

const secret = checked(
  "a secret of 12 characters or more",
  (typed) => (typed.length >= 12 ? typed : undefined),
  "as given",
);

const source = keys({
  route: z.enum(ROUTES).default("triage"),
  agent: parsed(parseName).optional(),
  priority: z.enum(PRIORITIES).optional(),
  repo: z.string().optional(),
  run: z.string().optional(),
  notify: z.string().optional(),
  autonomy: z.enum(AUTONOMIES).default("confirm"),
  /** Opens this source's webhook, as the key of a signature or as a token. */
  secret: secret.optional(),
  /** Accepted beside `secret`, while senders change over. */
  oldSecret: secret.optional(),
  /** The sender signs the same body for different events, so the body cannot be their key. */
  sameBody: flag.default(false),
  /** Deliveries a minute. */
  rate: wholeNumber(1).default(1200),
});

export type SourceSetting = z.infer<typeof source>;

export const sources = z.record(z.string().regex(SOURCE_NAME), source);

export function sourceNamed(known: Record<string, SourceSetting>, name: string): SourceSetting {
  return (Object.hasOwn(known, name) ? known[name] : undefined) ?? source.parse({});
}

export const serve = keys({
  token: secret.optional(),
  /** Names besides localhost under which the page may be reached. */
  hosts: wordList.default([]),
});
