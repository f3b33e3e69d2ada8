import { expect, test } from "vitest";
import { noteRateLimit, rateLimitWait, restLeft } from "../../../src/adapters/github/rate-limit.ts";
import { decideMerge } from "../../../src/work/pull-requests/decide-merge.ts";
import { inProcess } from "../../support/in-process.ts";
import { HOUR, MINUTE } from "../../support/space.ts";

test.each([
  [403, "Retry-After: 90", "", 90_000],
  [403, "X-Ratelimit-Remaining: 0\r\nX-Ratelimit-Reset: 1200", "", 20 * MINUTE],
  [200, "X-Ratelimit-Remaining: 0\r\nX-Ratelimit-Reset: 600", "API rate limit exceeded", 10 * MINUTE],
  [403, "X-Ratelimit-Remaining: 40", "You have exceeded a secondary rate limit", MINUTE],
  [429, "", "", MINUTE],
  [403, "X-Ratelimit-Remaining: 40\r\nX-Ratelimit-Reset: 1200", "Issue is locked", undefined],
])("%i with %j and %j is waited out for %s ms", (status, headers, complaint, wait) => {
  expect(rateLimitWait({ status, headers, complaint }, 1, 0)).toBe(wait);
});

test("a limit that names no time is waited out for twice as long each time, on its own host", async () => {
  const space = await inProcess({});
  const workspace = await space.open();
  const waits = [0, MINUTE, 2 * MINUTE, 2 * HOUR].map((pause) => {
    space.advance(pause);
    noteRateLimit(workspace, "github.com", { status: 429, headers: "", complaint: "" });
    return Math.round(restLeft(workspace, "github.com") / MINUTE);
  });
  expect(waits).toEqual([1, 2, 4, 1]);
  expect(restLeft(workspace, "git.example.com")).toBeLessThan(0);
});

const READY = { state: "OPEN", headRefOid: "a", mergeStateStatus: "CLEAN", checks: "SUCCESS", autoMergeAllowed: true };

test.each([
  [{}, 5, "merge"],
  [{ checks: undefined }, 5, "merge"],
  [{ checks: undefined }, 0, "wait"],
  [{ headRefOid: "b" }, 0, "wait"],
  [{ headRefOid: "b" }, 5, "stop"],
  [{ checks: "PENDING", mergeStateStatus: "BLOCKED" }, 5, "wait"],
  [{ checks: "PENDING" }, 8 * 24 * 60, "stop"],
  [{ checks: "ERROR" }, 5, "stop"],
  [{ mergeStateStatus: "UNKNOWN" }, 5, "wait"],
  [{ mergeStateStatus: "DIRTY" }, 5, "stop"],
  [{ mergeStateStatus: "BEHIND" }, 5, "stop"],
  [{ mergeStateStatus: "BEHIND", isMergeQueueEnabled: true }, 5, "hand-over"],
  [{ mergeStateStatus: "BLOCKED" }, 5, "hand-over"],
  [{ mergeStateStatus: "BLOCKED", autoMergeAllowed: false }, 5, "wait"],
  [{ state: "CLOSED" }, 5, "stop"],
])("a pull request with %j, %i minutes after the push: %s", (change, minutes, step) => {
  expect(decideMerge({ ...READY, ...change }, { commit: "a", since: 0 }, minutes * MINUTE).step).toBe(step);
});
