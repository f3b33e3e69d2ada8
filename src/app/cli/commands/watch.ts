import { explain } from "../../../system/error.js";
import { didYouMean } from "../../../system/text/did-you-mean.js";
import { printable } from "../../../system/text/text.js";
import { findWorkspace, openWorkspace } from "../../../workspace/workspace.js";

/** Gives the lines to print. `state` is the script's own folder. Bad input is refused. */
type Watcher = (args: string[], state: string) => Promise<string[]>;

// The parsing that the library's scripts ask for. Each is loaded when it is called, with its libraries.
const WATCHERS: Record<string, () => Promise<Watcher>> = {
  feed: async () => (await import("../../../adapters/watchers/feed/feed.js")).watchFeed,
  "json-value": async () => (await import("../../../adapters/watchers/json-value.js")).watchJsonValue,
  async calendar() {
    const { watchCalendar } = await import("../../../adapters/watchers/calendar/calendar.js");
    const { readSnapshot } = await import("../../../queue/store/snapshot.js");
    const { timezone } = readSnapshot(await openWorkspace(findWorkspace(undefined))).settings;
    return (args, state) => watchCalendar(args, state, timezone);
  },
  inbox: async () => (await import("../../../adapters/watchers/inbox.js")).watchInbox,
  page: async () => (await import("../../../adapters/watchers/page.js")).watchPage,
  log: async () => (await import("../../../adapters/watchers/log/log.js")).watchLog,
  imap: async () => (await import("../../../adapters/watchers/mail/imap.js")).watchImap,
  maildir: async () => (await import("../../../adapters/watchers/mail/maildir.js")).watchMaildir,
};

function fail(cause: string): void {
  process.stderr.write(`${printable(cause).trim()}\n`);
  process.exitCode = 2;
}

/** Keeps the predicate contract: 0 is quiet, 1 has findings, and any error is 2, so that none passes for a finding. */
export async function watch({ args: [name = "", ...args] }: { args: string[] }): Promise<void> {
  const load = Object.hasOwn(WATCHERS, name) ? WATCHERS[name] : undefined;
  const state = process.env.HEARTBEAT_STATE;
  if (!load) return fail(`There is no watcher "${name}". ${didYouMean(name, Object.keys(WATCHERS))}`);
  if (!state) return fail('A watcher is run by a predicate. See "heartbeat predicate list".');
  try {
    const lines = await (await load())(args, state);
    process.stdout.write(lines.map((line) => `${line}\n`).join(""));
    process.exitCode = lines.length > 0 ? 1 : 0;
  } catch (error) {
    fail(explain(error));
  }
}
