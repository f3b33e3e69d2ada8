import { DEFAULT_SCRIPTS, readTail } from "./model.ts";
import { workspace } from "./space.ts";

/** A workspace whose clock, model and channel are passed in, so that the whole chain runs in this process. */
export async function inProcess({ model = {}, settings = "", ...options } = {}) {
  const runner = /^runner:/m.test(settings) ? "" : "runner: claude\n";
  const notify = /^notify:/m.test(settings) ? "" : "notify: { type: file, path: unused }\n";
  const space = await workspace({ at: "2027-01-04T09:00Z", ...options, settings: runner + notify + settings });
  const scripts = { ...DEFAULT_SCRIPTS, ...model };
  const [calls, messages] = [[], []];
  const passedIn = {
    /** A script gives the reply's data, or with `state` a whole reply. */
    async model(call) {
      const { tier, ...parts } = readTail([call.tail]);
      calls.push({ ...call, ...parts, tier });
      const reply = await scripts[tier](calls.at(-1));
      return reply.state ? reply : { state: "answered", data: reply, cost: 0.01 };
    },
    channel: (message) => void messages.push(message),
  };
  const { open } = space;
  return Object.assign(space, {
    scripts,
    passedIn,
    open: (more) => open({ ...passedIn, ...more }),
    calls: (tier?) => calls.filter((call) => !tier || call.tier === tier),
    /** The texts that reached the channel, without the digests. */
    sent: () => messages.flatMap(({ kind, text }) => (kind === "digest" ? [] : text)),
    digests: () => messages.flatMap(({ kind, text }) => (kind === "digest" ? text : [])),
  });
}
