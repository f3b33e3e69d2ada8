import { expect, test } from "vitest";
import { inProcess } from "../../support/in-process.ts";
import { HOUR } from "../../support/space.ts";

test("with the clock, the model and the channel passed in, a finding goes from predicate to digest in one process", async () => {
  const space = await inProcess({ env: { PATH: "/usr/bin:/bin" }, predicates: { "disk.sh": "echo 91% full; exit 1" } });
  await space.pulse({ times: 3 });
  expect(space.calls().map(({ tier, model }) => `${tier} ${model}`)).toEqual([
    "triage haiku",
    "tick opus",
    "work sonnet",
  ]);
  space.advance(23 * HOUR);
  await space.pulse();
  expect(space.digests()).toEqual([expect.stringMatching(/^1 done.*Look \(\w+\): Finished\./s)]);
});
