import { beforeAll, expect, test, vi } from "vitest";
import { interceptWrites } from "./lives.ts";
import { simulate } from "./run.ts";

// SEED=7        that run alone; with SEEDS or CRASHES, the first of several
// SEEDS=50      so many runs. Every fortieth seed, from 0, also has a flood, which is too costly for the quick set
// CRASHES=10000 runs until so many crashes have happened
// ONLY=disk,crash  leaves out the other inputs and faults, to narrow a failure down
// STORY=1       prints all that happened in a run that fails

vi.mock("../../src/system/processes/processes.ts", async (original) =>
  (await import("./lives.ts")).processTable(await original()),
);

vi.mock("../../src/system/hash.ts", async (original) => {
  const [real, { ids }] = [await original(), await import("./lives.ts")];
  const { length } = real.randomToken();
  return { ...real, randomToken: () => real.hashOf(ids.made++).slice(0, length) };
});

const { SEED, SEEDS, CRASHES, ONLY, STORY } = process.env;
const QUICK_SET = 3;

beforeAll(() => interceptWrites());

function describeFailure(seed, violations) {
  const rules = [...new Set(violations.map(({ rule }) => rule))];
  const lines = rules.flatMap((rule) => {
    const texts = [...new Set(violations.flatMap((each) => (each.rule === rule ? each.text : [])))];
    const rest = texts.length > 4 ? [`and ${texts.length - 4} more`] : [];
    return [...texts.slice(0, 4), ...rest].map((text) => `  ${rule}: ${text}`);
  });
  const command = `SEED=${seed} ${ONLY ? `ONLY=${ONLY} ` : ""}STORY=1 npx vitest run test/simulation`;
  return [`Seed ${seed} breaks the law. Repeat it with: ${command}`, ...lines].join("\n");
}

test("whatever enters has exactly one fate, through crashes, outages and damage", { timeout: 0 }, async () => {
  const seeds = Number(SEEDS ?? (SEED ? 1 : QUICK_SET));
  const total = { runs: 0, days: 0, inputs: 0, crashes: 0 };
  const failed = [];
  for (let seed = Number(SEED ?? 1); CRASHES ? total.crashes < Number(CRASHES) : total.runs < seeds; seed++) {
    const run = await simulate(seed, ONLY?.split(",")).catch((cause) => {
      throw new Error(describeFailure(seed, [{ rule: "error", text: cause.message }]), { cause });
    });
    total.runs++;
    for (const name of ["days", "inputs", "crashes"]) total[name] += Math.round(run[name]);
    if (run.violations.length === 0) continue;
    failed.push(seed);
    process.stdout.write(`${[...(STORY ? run.story : []), describeFailure(seed, run.violations)].join("\n")}\n`);
  }
  process.stdout.write(`${total.runs} runs, ${total.days} days, ${total.inputs} inputs, ${total.crashes} crashes\n`);
  expect(failed, "the seeds that break the law").toEqual([]);
});
