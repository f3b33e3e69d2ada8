import { explain, HeartbeatError } from "../../system/error.js";
import { printable } from "../../system/text/text.js";

async function main(): Promise<void> {
  const words = process.argv.slice(2);
  const dir = words[0] === "-C" ? words.splice(0, 2)[1] : undefined;
  const typed = words.join(" ");
  // Cron, hooks, monitors and heartbeat itself type these all day, so they do without the parser of the command line.
  if (/^pulse( --wait)?$/.test(typed))
    return (await import("./commands/run/pulse.js")).pulse({ dir, args: [], options: { wait: words.length > 1 } });
  if (words[0] === "wake")
    return (await import("./commands/run/wake.js")).wake({
      dir,
      args: [],
      options: { forEvents: words.includes("--for-events"), in: words[1] === "--in" ? words[2] : undefined },
    });
  if (words.length === 2 && /^trigger \w[\w-]*$/.test(typed))
    return (await import("./commands/act/trigger.js")).trigger({ dir, args: words.slice(1), options: {} });
  if (typed === "status") return (await import("./commands/read/status.js")).status({ dir, args: [], options: {} });
  if (words[0] === "watch") return (await import("./commands/watch.js")).watch({ args: words.slice(1) });
  if (typed === "prepare-alarm") return (await import("./commands/setup/host.js")).prepareAlarm({ dir });
  return (await import("./program.js")).main(process.argv);
}

// Node would go on to free its memory, which takes some milliseconds. Another listener may still have work to start.
process.on("beforeExit", () => process.listenerCount("beforeExit") === 1 && process.exit());

main().catch((error) => {
  if (error.name !== "AbortError") process.stderr.write(`heartbeat: ${printable(explain(error)).trim()}\n`);
  if (process.env.HEARTBEAT_DEBUG) console.error(error);
  process.exitCode ||= error instanceof HeartbeatError && error.code === "usage" ? 2 : 1;
});
