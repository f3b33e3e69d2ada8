import { describe, expect, test, vi } from "vitest";
import { approveItem, retryItem } from "../../../src/index.ts";
import { issue, issueTracker } from "../../support/github.ts";
import { inProcess } from "../../support/in-process.ts";
import { gate, HOUR, MINUTE } from "../../support/space.ts";
import { lacksDebian } from "../../support/tools.ts";

/** Issues whose items run a command, and wait for a yes unless the header says otherwise. */
async function tracking(count, { autonomy = "confirm", command = () => "echo Finished" } = {}) {
  const space = await inProcess({ bundled: true, env: { HEARTBEAT_GITHUB_REPO: "acme/site" } });
  const script = "predicates/github-queue.sh";
  space.script("job.sh", command(space));
  space.write(script, space.read(script).replace("autonomy=confirm", `autonomy=${autonomy} run=./job.sh`));
  const issues = Array.from({ length: count }, (_, index) => issue(index + 1));
  const tracker = await issueTracker(space, issues);
  const items = async () => (await space.items()).sort((a, b) => a.title.localeCompare(b.title));
  const later = (ms = 5 * MINUTE) => {
    space.advance(ms);
    return space.pulse();
  };
  const approveAll = async () => {
    for (const { id } of await items()) await approveItem(await space.open(), id);
  };
  return { space, issues, tracker, items, later, approveAll };
}

describe.skipIf(lacksDebian)("issues on GitHub", () => {
  test("an issue that is closed, deleted, transferred or unlabelled cancels its item, and is left alone", async () => {
    const { issues, tracker, items, later } = await tracking(7);
    await later();
    const changes = [
      { state: "closed" },
      { deleted: 410 },
      { deleted: 404 },
      { movedTo: "acme/docs/issues/9" },
      { labels: [{ name: "status:review" }] },
      { labels: [{ name: "type:queue" }] },
    ];
    for (const [index, change] of changes.entries()) Object.assign(issues[index], change);
    tracker.requests.length = 0;
    await later();
    const fates = [/closed/, /deleted/, /deleted/, /transferred to .*docs\/issues\/9/, /type:queue/, /status label/];
    expect(await items()).toMatchObject([
      ...fates.map((fate) => ({ status: "cancelled", result: expect.stringMatching(fate) })),
      { status: "review" },
    ]);
    expect(tracker.requests.filter((route) => !route.startsWith("GET"))).toEqual([]);

    Object.assign(issues[0], { state: "open", labels: issue(1).labels });
    await later();
    expect((await items()).filter(({ status }) => status === "review")).toHaveLength(2);
  });

  test("no failure is taken for a closed issue, and an approved item is looked up before it starts", async () => {
    const { space, issues, tracker, items, later, approveAll } = await tracking(1);
    await later();
    for (const status of [401, 403, 404, 502]) {
      tracker.refuse = () => [status, "No"];
      await later();
      expect([status, (await items())[0].status]).toEqual([status, "review"]);
    }
    tracker.refuse = () => undefined;
    await later();
    issues[0].state = "closed";
    await approveAll();
    await space.tick();
    expect(await items()).toMatchObject([{ status: "cancelled", attempts: 0 }]);
  });

  test("closing an issue stops the work that is running", async () => {
    const { space, issues, items, later } = await tracking(1, { autonomy: "auto", command: (at) => gate(at).command });
    const first = later();
    await vi.waitFor(() => expect(gate(space).pids()).toHaveLength(1), { timeout: 20_000 });
    issues[0].state = "closed";
    await later();
    expect(await items()).toMatchObject([{ status: "cancelled" }]);
    await first;
  });

  test("an item that closed its own issue can be retried", async () => {
    const { space, issues, items, later } = await tracking(1, { autonomy: "auto" });
    await later();
    await retryItem(await space.open(), (await items())[0].id);
    await later();
    expect([(await items())[0].status, issues[0].state, issues[0].comments.length]).toEqual(["done", "closed", 1]);
  });

  test("one issue's refusal holds up no other report, and a 403 is tried again", async () => {
    const { space, issues, tracker, later, approveAll } = await tracking(4);
    await later();
    const statuses = { 1: 403, 2: 422, 3: 404 };
    tracker.refuse = (route) => {
      const status = statuses[/^POST \/issues\/(\d)/.exec(route)?.[1]];
      return status && [status, "Refused"];
    };
    await approveAll();
    await later();
    expect(issues.map(({ comments }) => comments.length)).toEqual([0, 0, 0, 1]);
    for (const { html_url } of issues.slice(0, 3)) expect(space.sent().join()).toContain(`${html_url} could not be`);
    tracker.refuse = () => undefined;
    await later(HOUR);
    expect(issues.map(({ comments }) => comments.length)).toEqual([1, 0, 0, 1]);
    expect(await space.status()).toMatchObject({ problems: [], unsent: 0 });
  });

  test("a rate limit is waited out, and loses nothing", async () => {
    const { issues, tracker, later } = await tracking(1, { autonomy: "auto" });
    tracker.refuse = (route) => route.startsWith("POST") && [403, "API rate limit exceeded", { "retry-after": "1200" }];
    await later();
    Object.assign(tracker, { refuse: () => undefined, requests: [] });
    await later(15 * MINUTE);
    expect(tracker.requests).toEqual(["GET /issues"]);
    await later(6 * MINUTE);
    expect(issues[0].comments).toHaveLength(1);
  });
});
