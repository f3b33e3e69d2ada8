import { setTimeout as sleep } from "node:timers/promises";
import { startPostgres, withRemote } from "../test/support/machines.ts";
import { cleanUp, onTestFinished } from "./clean-up.ts";
import { itemLines, report } from "./measure.ts";

const JOBS_EACH = 30;

/** Items a second, from typing `heartbeat tick` until it has committed and pushed the last result. */
async function throughput(workers) {
  const { host, clone } = await withRemote({
    settings: `engine: { type: postgres, url: "${startPostgres().url}" }\nconcurrency: ${4 * workers}`,
    queue: itemLines(JOBS_EACH * workers, "  - run: sleep 1\n"),
  });
  for (let number = 0; number < workers; number++) {
    const worker = clone(`w${number}`).cli("worker");
    onTestFinished(() => worker.child.kill("SIGTERM") && worker);
    while (!worker.output.stdout.includes("Taking work")) await sleep(50);
  }
  const began = performance.now();
  await host.cli("tick");
  const seconds = (performance.now() - began) / 1000;
  const { done } = (await host.status()).queue;
  if (done !== JOBS_EACH * workers) throw new Error(`Only ${done} of ${JOBS_EACH * workers} items are done.`);
  await cleanUp();
  return done / seconds;
}

export async function fleet() {
  const one = await throughput(1);
  for (const workers of [4, 16]) {
    const rate = await throughput(workers);
    report(
      `${workers} workers / 1 worker, throughput`,
      rate / one,
      workers === 16 ? "at least 12" : "",
      `${rate.toFixed(2)} / ${one.toFixed(2)} items a second`,
    );
  }
}
