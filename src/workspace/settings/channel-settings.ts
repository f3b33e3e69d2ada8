import * as z from "zod";
import { DIGEST_ONLY } from "../terms.js";
import { checked, flag, keys, webAddress, wholeNumber, wordList } from "./setting-types.js";

const smtpAddress = checked(
  "an address such as smtps://user:password@host",
  (typed) => (/^smtps?:\/\//.test(typed) && URL.canParse(typed) ? typed : undefined),
  "as given",
);

const channelName = checked('a name for a channel: one word, other than "yes", "no" and "digest"', (typed) =>
  /^[\p{L}\p{N}_.-]+$/u.test(typed) && !["yes", "no", DIGEST_ONLY].includes(typed) ? typed : undefined,
);

const routing = { name: channelName.optional(), default: flag.optional() };

const channel = z.discriminatedUnion(
  "type",
  [
    keys({
      type: z.literal("telegram"),
      ...routing,
      token: z.string(),
      chat: z.string(),
      /** The user ids whose commands are heard. */
      allow: wordList.default([]),
      topic: wholeNumber(1).optional(),
      url: webAddress.default("https://api.telegram.org"),
    }),
    keys({ type: z.literal("slack"), ...routing, url: webAddress }),
    keys({ type: z.literal("discord"), ...routing, url: webAddress }),
    keys({ type: z.literal("ntfy"), ...routing, url: webAddress, token: z.string().optional() }),
    keys({ type: z.literal("email"), ...routing, url: smtpAddress, to: wordList, from: z.string().optional() }),
    keys({ type: z.literal("webhook"), ...routing, url: webAddress, token: z.string().optional() }),
    keys({ type: z.literal("command"), ...routing, run: z.string() }),
    keys({ type: z.literal("file"), ...routing, path: z.string() }),
  ],
  { error: "must be one of telegram, slack, discord, ntfy, email, webhook, command, file." },
);

export const channels = z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(channel));

export type ChannelSetting = z.infer<typeof channel>;

export type Listener = Extract<ChannelSetting, { type: "telegram" }>;

/** The channel from which commands are taken, if there is one. */
export function listenerIn(notify: ChannelSetting[]): Listener | undefined {
  return notify.find((setting): setting is Listener => setting.type === "telegram" && setting.allow.length > 0);
}

/** Says which of these names no channel has. */
export function unknownChannel({ notify }: { notify: ChannelSetting[] }, names: string[]): string | undefined {
  const known = notify.flatMap(({ name }) => name ?? []);
  const unknown = names.find((name) => !known.includes(name));
  return (
    unknown && `"${unknown}" is not the name of a channel. Choose one of ${[...known, "yes", DIGEST_ONLY].join(", ")}.`
  );
}
