import { z } from "zod";
import { checked, keys, webAddress, wordList } from "./setting-types.js";

const smtpAddress = checked("an address such as smtps://user:password@host", (typed) =>
  /^smtps?:\/\//.test(typed) && URL.canParse(typed) ? typed : undefined,
);

const channel = z.discriminatedUnion(
  "type",
  [
    keys({
      type: z.literal("telegram"),
      token: z.string(),
      chat: z.string(),
      url: webAddress.default("https://api.telegram.org"),
    }),
    keys({ type: z.literal("slack"), url: webAddress }),
    keys({ type: z.literal("discord"), url: webAddress }),
    keys({ type: z.literal("ntfy"), url: webAddress, token: z.string().optional() }),
    keys({ type: z.literal("email"), url: smtpAddress, to: wordList, from: z.string().optional() }),
    keys({ type: z.literal("webhook"), url: webAddress, token: z.string().optional() }),
    keys({ type: z.literal("command"), run: z.string() }),
    keys({ type: z.literal("file"), path: z.string() }),
  ],
  { error: "must be one of telegram, slack, discord, ntfy, email, webhook, command, file." },
);

export const channels = z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(channel));

export type ChannelSetting = z.infer<typeof channel>;
