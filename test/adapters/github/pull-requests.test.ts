import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { pullRequests } from "../../support/github.ts";
import { inProcess } from "../../support/in-process.ts";
import { failingRepository } from "../../support/repository.ts";
import { MINUTE } from "../../support/space.ts";
import { lacksDebian } from "../../support/tools.ts";

/** A fix with autoMerge, in a clone of octocat's fork of acme/site. git itself talks to a folder. */
async function proposing(more, { origin = "https://github.com/octocat/site.git", prepare = () => {} } = {}) {
  const profile = "---\ndescription: Fixes.\ndiagnose: 0.5\npullRequest: true\nautoMerge: true\n---\nFix it.\n";
  const space = await inProcess({
    queue: "- Fix\n  - repo: ../repo\n  - agent: fixer",
    files: { "prompts/agents/fixer.md": profile },
    model: {
      plan: () => ({ outcome: "done", summary: "The sum.", confidence: 0.99 }),
      work({ cwd }) {
        writeFileSync(`${cwd}/sum.txt`, "4\n");
        return { outcome: "done", summary: "Fixed." };
      },
    },
  });
  const repo = failingRepository(space);
  const forge = `${space.root}/forge.git`;
  repo.git("init", "--bare", "--initial-branch=main", forge);
  repo.git("config", `url.${forge}.insteadOf`, origin);
  repo.git("remote", "add", "origin", origin);
  repo.git("remote", "add", "upstream", "https://github.com/acme/site.git");
  repo.git("push", "origin", "main");
  prepare(repo);
  const pull = await pullRequests(space, (branch) => repo.git("-C", forge, "rev-parse", branch), more);
  const later = async (change = {}) => {
    Object.assign(pull, change);
    space.advance(5 * MINUTE);
    await space.pulse();
    return (await space.item("Fix")).result;
  };
  return { space, repo, pull, later, opened: await later() };
}

describe.skipIf(lacksDebian)("pull requests on GitHub", () => {
  test("in a fork it goes to origin, waits for its checks through an outage, and is then merged", async () => {
    const { space, pull, later, opened } = await proposing({ checks: null, methods: ["MERGE"] });
    expect(opened).toBe("Pull request https://github.com/octocat/site/pull/7, waiting for its checks. Fixed.");
    expect(await later({ checks: "PENDING" })).toBe(opened);
    expect(await later({ isDown: true })).toContain("waiting for GitHub to answer");
    expect(await later({ isDown: false, checks: "SUCCESS" })).toBe(`Pull request ${pull.url}, merged. Fixed.`);
    expect(pull).toMatchObject({ state: "MERGED", method: "MERGE" });
    await later();
    expect(space.sent()).toEqual([expect.stringContaining("waiting"), expect.stringContaining(", merged.")]);
  });

  test("a failed check stops the merge, although the branch does not require it", async () => {
    const { pull, later } = await proposing({ checks: "FAILURE" }, { origin: "git@github.com:octocat/site.git" });
    expect([await later(), pull.state]).toEqual([expect.stringMatching(/octocat.*not merged: a check failed/), "OPEN"]);
  });

  test("a pull request in the merge queue is waiting, and one that the queue drops is not put back", async () => {
    const { pull, later } = await proposing({ hasQueue: true });
    expect(await later()).toContain("waiting in the merge queue");
    expect([await later({ queued: false }), pull.queued]).toEqual([expect.stringContaining("not merged"), false]);
  });

  test("one that needs a review is left to auto-merge, until someone pushes to its branch", async () => {
    const { repo, pull, later } = await proposing({ needsReview: true });
    expect([await later(), pull.auto]).toEqual([expect.stringContaining("waiting for GitHub to merge it"), true]);
    repo.git("push", "--force", "origin", `main:${pull.headRefName}`);
    expect([await later(), pull.auto]).toEqual([expect.stringContaining("not merged: its branch has changed"), false]);
  });

  test("auto-merge is turned off when the item is taken out of the file", async () => {
    const { space, pull, later } = await proposing({ needsReview: true });
    await later();
    expect(pull.auto).toBe(true);
    space.write("HEARTBEAT.md", space.read("HEARTBEAT.md").replace(/^- .*Fix.*\n(?: .*\n)*/m, ""));
    space.advance(5 * MINUTE);
    await space.pulse();
    expect(pull).toMatchObject({ state: "OPEN", auto: false });
  });

  test("the owner's commits from another branch are not merged along with the fix", async () => {
    const prepare = (repo) => {
      repo.git("switch", "--create", "draft");
      repo.commit("Unfinished");
      repo.git("push", "origin", "draft:backup");
    };
    const { pull, later } = await proposing({}, { prepare });
    expect([await later(), pull.state]).toEqual([expect.stringContaining("commits of yours that main lacks"), "OPEN"]);
  });
});
