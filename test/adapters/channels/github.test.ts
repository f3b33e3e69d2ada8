import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { connectGh, issue } from "../../support/github.ts";
import { done } from "../../support/model.ts";
import { sendJson } from "../../support/serve.ts";
import { workspace } from "../../support/space.ts";
import { lacksDebian } from "../../support/tools.ts";

/** The REST routes for one issue, with lists in pages of two. */
async function forge(space) {
  const labels = ["type:queue", "status:queued", "priority:p1", "agent:editorial"];
  const state = { labels, history: [], state: "open", comments: ["One", "Two", "Three"], loseAnswer: false };
  await connectGh(space, ({ method, url, body }, response) => {
    const { pathname, searchParams } = new URL(url, "https://api.github.com");
    const paged = (all) => {
      const page = Number(searchParams.get("page") ?? 1);
      const link = `<https://api.github.com${pathname}?page=${page + 1}>; rel="next"`;
      sendJson(response, 200, all.slice(2 * page - 2, 2 * page), all.length > 2 * page ? { link } : {});
    };
    const named = state.labels.map((name) => ({ name }));
    const route = `${method} ${pathname.replace("/repos/acme/site/issues", "")}`;
    if (route === "GET ")
      return paged(
        state.state === "open" && state.labels.includes("status:queued")
          ? [issue(7, { labels: named, body: "Please." })]
          : [],
      );
    if (route === "GET /7/labels") return paged(named);
    if (route === "GET /7/comments") return paged(state.comments.map((text, id) => ({ id, body: text })));
    if (route === "PATCH /7") state.history.push(Object.assign(state, JSON.parse(body)).labels.at(-1));
    else state.comments.push(JSON.parse(body).body);
    sendJson(response, route.startsWith("POST") && state.loseAnswer ? 502 : 200, {});
  });
  return state;
}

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
    const issueState = await forge(space);
    await space.pulse({ times: 2 });
    const [item] = await space.items();
    expect(item).toMatchObject({ title: "#7 Issue 7", priority: "p1", agent: "editorial", status: "review" });
    expect([issueState.history, space.model.calls("triage")]).toEqual([["status:running", "status:review"], []]);

    // The comment arrives, but its answer does not, so the outbox tries again.
    issueState.loseAnswer = true;
    await space.cli("approve", item.id);
    await space.pulse({ times: 3 });
    expect(issueState).toMatchObject({
      state: "closed",
      state_reason: "completed",
      labels: ["type:queue", "priority:p1", "agent:editorial", "status:done"],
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
