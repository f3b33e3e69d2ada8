import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { issue, issueTracker } from "../../support/github.ts";
import { done } from "../../support/model.ts";
import { workspace } from "../../support/space.ts";
import { lacksDebian } from "../../support/tools.ts";

test.skipIf(lacksDebian)(
  "an issue becomes an item, its label follows, and the result is posted and the issue closed, once",
  async () => {
    const model = { work: () => done("Written, thanks @someone.") };
    const space = await workspace({
      bundled: true,
      model,
      env: { HEARTBEAT_GITHUB_REPO: "acme/site" },
      at: "2027-01-04T09:00Z",
    });
    const named = (...names) => names.map((name) => ({ name }));
    const labels = named("type:queue", "status:queued", "priority:p1", "agent:editorial");
    const issueState = issue(7, { labels, body: "Please.", comments: ["One", "Two", "Three"] });
    const tracker = await issueTracker(space, [issueState]);
    await space.pulse({ times: 2 });
    const [item] = await space.items();
    expect(item).toMatchObject({ title: "#7 Issue 7", priority: "p1", agent: "editorial", status: "review" });
    expect([issueState.history, space.model.calls("triage")]).toEqual([["status:running", "status:review"], []]);

    // The comment arrives, but its answer does not, so the outbox tries again.
    tracker.loseAnswer = true;
    await space.cli("approve", item.id);
    await space.pulse({ times: 3 });
    expect(issueState).toMatchObject({
      state: "closed",
      state_reason: "completed",
      labels: named("type:queue", "priority:p1", "agent:editorial", "status:done"),
    });
    expect(await space.status()).toMatchObject({ healthy: true, unsent: 0 });

    issueState.state = "open";
    rmSync(space.path(".heartbeat"), { recursive: true });
    await space.pulse({ times: 2 });
    expect([issueState.state, issueState.comments.slice(3)]).toEqual([
      "open",
      [expect.stringMatching(/^Written, thanks @\u200bsomeone/)],
    ]);
  },
);
