#!/usr/bin/env node
import { errnoOf, explain, HeartbeatError } from "../system/error.js";
import { printable } from "../system/text.js";

// A reader such as "head" may leave early, and running work must not die of that.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (errnoOf(error) !== "EPIPE" && errnoOf(error) !== "EIO") throw error;
  });
}

try {
  await (await import("./program.js")).main(process.argv);
} catch (error) {
  if ((error as Error).name !== "AbortError") process.stderr.write(`heartbeat: ${printable(explain(error)).trim()}\n`);
  if (process.env.HEARTBEAT_DEBUG) console.error(error);
  process.exitCode ||= error instanceof HeartbeatError && error.code === "usage" ? 2 : 1;
}
