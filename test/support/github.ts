import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { sendJson, serve } from "./serve.ts";
import { DEBIAN } from "./tools.ts";

/** Puts the real gh on a workspace's PATH, with all its requests going to `handle` through a socket file. */
export async function connectGh(space, handle) {
  const socket = join(space.root, "github.sock");
  await serve(
    (request, response) =>
      request.headers.authorization?.endsWith(" dummy-token")
        ? handle(request, response)
        : sendJson(response, 401, { message: "Requires authentication" }),
    socket,
  );
  symlinkSync(`${DEBIAN}/usr/bin/gh`, join(space.root, "bin", "gh"));
  space.write("../home/.config/gh/config.yml", `http_unix_socket: ${socket}\n`);
  // gh keeps some answers for a day in the temporary folder, where other tests would find them.
  const TMPDIR = join(space.root, "tmp");
  mkdirSync(TMPDIR, { recursive: true });
  Object.assign(space.env, { GH_TOKEN: "dummy-token", GH_NO_UPDATE_NOTIFIER: "1", TMPDIR });
}

export function issue(number, more = {}) {
  const labels = [{ name: "type:queue" }, { name: "status:queued" }];
  const html_url = `https://github.com/acme/site/issues/${number}`;
  return {
    number,
    title: `Issue ${number}`,
    body: null,
    state: "open",
    html_url,
    user: { login: "octocat" },
    labels,
    ...more,
  };
}

/**
 * The REST routes for the issues of acme/site, with lists in pages of two. `refuse` may give the status, message and
 * headers of an answer. An issue with `deleted` answers that status, and one with `movedTo` redirects.
 */
export async function issueTracker(space, issues) {
  for (const each of issues) Object.assign(each, { comments: [], history: [], ...each });
  const tracker = { requests: [], refuse: (_route) => undefined, loseAnswer: false };
  await connectGh(space, ({ method, url, body }, response) => {
    const { pathname, searchParams } = new URL(url, "https://api.github.com");
    const fail = (status, message, headers?) => sendJson(response, status, { message }, headers);
    const paged = (all) => {
      const page = Number(searchParams.get("page") ?? 1);
      searchParams.set("page", page + 1);
      const link = `<https://api.github.com${pathname}?${searchParams}>; rel="next"`;
      sendJson(response, 200, all.slice(2 * page - 2, 2 * page), all.length > 2 * page ? { link } : {});
    };
    const route = `${method} ${pathname.replace("/repos/acme/site", "")}`;
    tracker.requests.push(route);
    const refusal = tracker.refuse(route);
    if (refusal) return fail(...refusal);
    if (route === "GET ") return sendJson(response, 200, { full_name: "acme/site" });
    if (route === "GET /issues") {
      const wanted = searchParams.get("labels")?.split(",") ?? [];
      const here = issues.filter(({ state, deleted, movedTo }) => state === "open" && !deleted && !movedTo);
      return paged(here.filter(({ labels }) => wanted.every((label) => labels.some(({ name }) => name === label))));
    }
    const moved = issues.find(({ movedTo }) => pathname === `/repos/${movedTo}`);
    if (moved) return sendJson(response, 200, { ...moved, html_url: `https://github.com/${moved.movedTo}` });
    const [, number, part] = /^\w+ \/issues\/(\d+)(.*)/.exec(route) ?? [];
    const found = issues.find((each) => each.number === Number(number));
    if (!found || found.deleted) return fail(found?.deleted ?? 404, "Not Found");
    if (found.movedTo) return fail(301, "Moved", { location: `https://api.github.com/repos/${found.movedTo}${part}` });
    if (method === "GET" && part === "") return sendJson(response, 200, found);
    if (method === "GET" && part === "/labels") return paged(found.labels);
    if (method === "GET" && part === "/comments") return paged(found.comments.map((text, id) => ({ id, body: text })));
    if (method === "PATCH" && part === "") {
      const { labels, ...rest } = JSON.parse(body);
      const { state = "open", state_reason = "reopened" } = rest;
      if (!["open", "closed"].includes(state) || !["completed", "not_planned", "reopened"].includes(state_reason))
        return fail(422, "Validation Failed");
      Object.assign(found, rest, { labels: labels.map((name) => ({ name })) }).history.push(labels.at(-1));
      return sendJson(response, 200, found);
    }
    if (method !== "POST" || part !== "/comments") return fail(404, "Not Found");
    if (JSON.parse(body).body.length > 65_536) return fail(422, "Validation Failed");
    found.comments.push(JSON.parse(body).body);
    sendJson(response, tracker.loseAnswer ? 502 : 201, {});
  });
  return tracker;
}

/**
 * The GraphQL calls for one pull request. As on GitHub, a check that is not required stops no merge, and a merge queue
 * takes a pull request without merging it. `headOf` gives the tip of a branch.
 */
export async function pullRequests(space, headOf, more = {}) {
  const pull = { state: "OPEN", checks: "SUCCESS", autoMergeAllowed: true, methods: ["SQUASH", "MERGE"], ...more };
  const statusOf = () =>
    pull.needsReview ? "BLOCKED" : (pull.checks ?? "SUCCESS") === "SUCCESS" ? "CLEAN" : "UNSTABLE";
  const mutate = (query, input) => {
    if (query.includes("disablePullRequestAutoMerge")) return void Object.assign(pull, { auto: false });
    if (input.expectedHeadOid && input.expectedHeadOid !== headOf(pull.headRefName)) return "Head branch was modified.";
    if (!pull.hasQueue && !pull.methods.includes(input.mergeMethod)) return "That merge method is not allowed.";
    if (query.includes("enablePullRequestAutoMerge")) {
      if (pull.hasQueue && !pull.needsReview) return void Object.assign(pull, { queued: true });
      if (!pull.autoMergeAllowed) return "Auto merge is not allowed for this repository";
      return pull.needsReview ? void Object.assign(pull, { auto: true }) : "Pull request is in clean status";
    }
    if (pull.needsReview || pull.hasQueue) return "Repository rule violations found";
    Object.assign(pull, { state: "MERGED", method: input.mergeMethod });
  };
  await connectGh(space, ({ body }, response) => {
    if (pull.isDown) return sendJson(response, 502, { message: "Bad Gateway" });
    const { query, variables = {} } = JSON.parse(body);
    const answer = (data) => sendJson(response, 200, { data });
    const repositoryOf = (login) => ({
      id: `${login}/site`,
      name: "site",
      owner: { login },
      defaultBranchRef: { name: "main" },
      viewerPermission: "WRITE",
    });
    // gh asks the schema whether this host has merge queues.
    const types = [...query.matchAll(/(\w+): __type\(/g)];
    const fields = [{ name: "isInMergeQueue" }];
    if (types.length > 0) return answer(Object.fromEntries(types.map(([, key]) => [key, { fields }])));
    if (query.includes("createPullRequest")) {
      const url = `https://github.com/${variables.input.repositoryId}/pull/7`;
      Object.assign(pull, variables.input, { url });
      return answer({ createPullRequest: { pullRequest: { id: "P1", url } } });
    }
    if (query.startsWith("mutation")) {
      const message = mutate(query, variables.input);
      return message ? sendJson(response, 200, { errors: [{ message }] }) : answer({});
    }
    if (query.includes("pullRequests(")) return answer({ repository: { pullRequests: { nodes: [] } } });
    const network = [...query.matchAll(/(repo_\d+): repository\(owner: "(\w+)"/g)];
    if (network.length > 0)
      return answer({
        viewer: { login: "octocat" },
        ...Object.fromEntries(network.map(([, key, login]) => [key, repositoryOf(login)])),
      });
    if (!query.includes("pullRequest(")) return answer({ repository: repositoryOf(variables.owner) });
    const pullRequest = {
      id: "P1",
      number: 7,
      state: pull.state,
      headRefOid: headOf(pull.headRefName),
      mergeStateStatus: statusOf(),
      isInMergeQueue: Boolean(pull.queued),
      isMergeQueueEnabled: Boolean(pull.hasQueue),
      autoMergeRequest: pull.auto ? { enabledAt: new Date(space.now()).toISOString() } : null,
      commits: { nodes: [{ commit: { statusCheckRollup: pull.checks && { state: pull.checks } } }] },
    };
    const [squashMergeAllowed, mergeCommitAllowed] = ["SQUASH", "MERGE"].map((method) => pull.methods.includes(method));
    answer({
      repository: { autoMergeAllowed: pull.autoMergeAllowed, squashMergeAllowed, mergeCommitAllowed, pullRequest },
    });
  });
  return pull;
}
