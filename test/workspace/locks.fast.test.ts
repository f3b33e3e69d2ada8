import { expect, test } from "vitest";
import { withLock } from "../../src/workspace/locks.ts";
import { openWorkspace } from "../../src/workspace/workspace.ts";
import { violations } from "../support/lock-order.ts";
import { scratch } from "../support/space.ts";

test("a lock that is taken out of order is caught, and one in order is not", async () => {
  const opened = await openWorkspace(scratch().root);
  await withLock(opened, "tick", () => withLock(opened, "queue", () => undefined));
  expect(violations).toEqual([]);
  await withLock(opened, "queue", () => withLock(opened, "tick", () => undefined));
  expect(violations.splice(0)).toEqual(["tick was taken inside queue"]);
});
