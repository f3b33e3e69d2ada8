#!/usr/bin/env node
import { errnoOf, explain, HeartbeatError } from "../system/error.js";
import { printable } from "../system/text.js";
import { pulse } from "./commands/pulse.js";

// A reader such as "head" may leave early, and running work must not die of that.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (errnoOf(error) !== "EPIPE" && errnoOf(error) !== "EIO") throw error;
  });
}

try {
  // Cron types this every few minutes, so it does without the parser of the command line.
  const words = process.argv.slice(2);
  const dir = words[0] === "-C" ? words.splice(0, 2)[1] : undefined;
  if (/^pulse( --wait)?$/.test(words.join(" "))) await pulse({ dir, args: [], options: { wait: words.length > 1 } });
  else await (await import("./program.js")).main(process.argv);
} catch (error) {
  if ((error as Error).name !== "AbortError") process.stderr.write(`heartbeat: ${printable(explain(error)).trim()}\n`);
  if (process.env.HEARTBEAT_DEBUG) console.error(error);
  process.exitCode ||= error instanceof HeartbeatError && error.code === "usage" ? 2 : 1;
}
