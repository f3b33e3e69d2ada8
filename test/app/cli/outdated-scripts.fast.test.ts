import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { outdatedScriptWarnings } from "../../../src/app/setup/outdated-scripts.ts";
import { workspace } from "../../support/space.ts";
import { ROOT } from "../../support/tools.ts";

test("check names a copy of a released script with known faults, whatever its name and settings", async () => {
  const [released, current] = ["test/fixtures/released-scripts/cert-expiry.txt", "library/cert-expiry.sh"].map((path) =>
    readFileSync(`${ROOT}/${path}`, "utf8").replace("server=", "server=example.com"),
  );
  const space = await workspace({ bundled: true, predicates: { "shop.sh": released, "blog.sh": current } });
  expect(outdatedScriptWarnings(await space.open())).toEqual([
    expect.stringMatching(/^predicates\/shop\.sh is an earlier release's cert-expiry\.sh.*predicate add cert-expiry/),
  ]);
});
