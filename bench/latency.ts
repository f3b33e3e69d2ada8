import { once } from "node:events";
import { watch } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { start, workspace } from "../test/support/space.ts";
import { BIN } from "../test/support/tools.ts";
import { heartbeat, inSpace, itemLines, median, ms, report, times } from "./measure.ts";

async function status() {
  const space = await workspace({ bundled: true, queue: itemLines(10) });
  await space.cli("pulse", "--wait");
  const [taken, start] = times([heartbeat(space, "status"), inSpace(space, process.execPath, "-e", "")], 41);
  report("status / bare Node start", taken / start, "at most 3", ms(taken, start));
}

export async function latency() {
  await status();
  const space = await workspace({
    settings: 'sources: { ci: { route: queue, autonomy: auto, run: ": > ../signals/$HEARTBEAT_ITEM" } }',
    files: { "../signals/.keep": "" },
  });
  await space.cli("pulse");
  const [waits, starts] = [[], []];
  for (let round = 0; round < 21; round++) {
    starts.push(...times([inSpace(space, process.execPath, "-e", "")], 3));
    const watcher = watch(space.path("../signals"));
    const began = performance.now();
    const trigger = start(process.execPath, [BIN, "trigger", "ci"], {
      cwd: space.dir,
      env: space.env,
      input: "an event",
    });
    await once(watcher, "change");
    waits.push(performance.now() - began);
    watcher.close();
    await trigger;
    while ((await start("pgrep", ["-f", `${space.dir} wake`])).stdout) await sleep(100);
  }
  report(
    "trigger to the start of a command / bare Node start",
    median(waits) / median(starts),
    "at most 5",
    ms(median(waits), median(starts)),
  );
}
