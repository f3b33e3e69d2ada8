import { expect, test } from "vitest";
import { checkoutOf, distanceOf, tipOf } from "../../src/work/branches/checkout.ts";
import { headOf } from "../../src/workspace/git/refs.ts";
import { workspace } from "../support/space.ts";

test("HEAD and a branch are where git says, whether their refs are files, packed, moved since or symbolic", async () => {
  const space = await workspace();
  const checkout = await checkoutOf(await space.open(), null);
  const steps = [
    ["branch", "heartbeat/a1"],
    ["pack-refs", "--all"],
    ["commit", "--allow-empty", "--message", "Later"],
    ["symbolic-ref", "refs/heads/heartbeat/a1", space.git("symbolic-ref", "HEAD")],
    ["switch", "--detach", "HEAD^"],
  ];
  expect(await tipOf(checkout, "heartbeat/a1")).toBeUndefined();
  for (const step of steps) {
    space.git(...step);
    const read = [await headOf(checkout), await tipOf(checkout, "heartbeat/a1"), await tipOf(checkout, "heartbeat/a")];
    expect(read, step[0]).toEqual([space.git("rev-parse", "HEAD"), space.git("rev-parse", "heartbeat/a1"), undefined]);
  }
  const [head, tip] = [await headOf(checkout), await tipOf(checkout, "heartbeat/a1")];
  expect(await distanceOf(checkout, tip, head)).toEqual({ behind: 0, ahead: 1 });
  expect(await distanceOf(checkout, head, tip)).toEqual({ behind: 1, ahead: 0 });
});
