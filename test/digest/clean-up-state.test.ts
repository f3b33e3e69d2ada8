import { utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { cleanUpState } from "../../src/digest/clean-up-state.ts";
import { noteEventTaken, wasEventTaken } from "../../src/workspace/state/event-keys.ts";
import { DAY, workspace } from "../support/space.ts";

test.each([-30, 0, 30])("only abandoned scratch files go, on a clock %i days from the system's", async (days) => {
  const space = await workspace();
  space.advance(days * DAY);
  for (const name of ["running", "abandoned"]) space.write(`.heartbeat/scratch/call-${name}/prefix.md`, "A prompt");
  const longAgo = new Date(Date.now() - 3 * DAY);
  utimesSync(space.path(".heartbeat/scratch/call-abandoned"), longAgo, longAgo);

  await cleanUpState(await space.open());

  expect(space.exists(".heartbeat/scratch/call-running/prefix.md")).toBe(true);
  expect(space.exists(".heartbeat/scratch/call-abandoned")).toBe(false);
});

test("a new event's key is kept, however far ahead the workspace's clock is", async () => {
  const space = await workspace();
  space.advance(365 * DAY);
  const opened = await space.open();
  noteEventTaken(opened, "abc", "event/deploy");

  await cleanUpState(opened);

  expect(wasEventTaken(opened, "abc")).toBe(true);
});
