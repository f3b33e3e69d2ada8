import { availableParallelism, cpus } from "node:os";
import { cleanUp } from "./clean-up.ts";
import { cost } from "./cost.ts";
import { fleet } from "./fleet.ts";
import { git } from "./git.ts";
import { idle } from "./idle.ts";
import { latency } from "./latency.ts";
import { scale } from "./scale.ts";
import { year } from "./year.ts";

const BENCHMARKS = { idle, scale, year, latency, git, fleet, cost };
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);

console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0].model}`);
for (const name of names) {
  if (!BENCHMARKS[name])
    throw new Error(`There is no benchmark "${name}". Choose among ${Object.keys(BENCHMARKS).join(", ")}.`);
  console.log(`\n${name}`);
  await BENCHMARKS[name]().finally(cleanUp);
}
