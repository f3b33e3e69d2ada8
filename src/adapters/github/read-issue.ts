import type { Workspace } from "../../workspace/workspace.js";
import { askGitHub, GitHubError } from "./api.js";

export const ISSUE_URL = /^https:\/\/([\w.-]+)\/([\w.-]+\/[\w.-]+)\/issues\/(\d+)$/;

export interface Issue {
  state: "open" | "closed";
  host: string;
  /** Under the name that it has now. */
  repository: string;
  path: string;
  labels: string[];
}

export type IssueFate = Issue | { state: "deleted" } | { state: "transferred"; to: string };

/** An issue as it is now. It throws if GitHub does not say for sure. */
export async function readIssue(workspace: Workspace, url: string): Promise<IssueFate> {
  const [, host = "", known = "", number] = ISSUE_URL.exec(url) ?? [];
  const get = (path: string, ...flags: string[]): Promise<string> =>
    askGitHub(workspace, host, [`repos/${known}${path}`, ...flags]);
  let found: { state: string; html_url: string; labels: { name: string }[] };
  try {
    found = JSON.parse(await get(`/issues/${number}`));
  } catch (error) {
    const status = error instanceof GitHubError && error.status;
    if (status !== 404 && status !== 410) throw error;
    // GitHub also says 404 to a login that has lost its access, and then the listing fails too.
    if (status === 404) await get("/issues?per_page=1");
    return { state: "deleted" };
  }
  const repository = ISSUE_URL.exec(found.html_url)?.[2] ?? known;
  // gh follows a redirect, which is either of this issue alone or of a repository that was renamed.
  if (repository.toLowerCase() !== known.toLowerCase() && (await get("", "--jq", ".full_name")) !== repository)
    return { state: "transferred", to: found.html_url };
  return {
    state: found.state === "closed" ? "closed" : "open",
    host,
    repository,
    path: `repos/${repository}/issues/${number}`,
    labels: found.labels.map(({ name }) => name),
  };
}

/** Ends the comment with which an item closed its issue. */
export function reportMark(item: string, label: string): string {
  return `<!-- heartbeat ${item} ${label} -->`;
}

export async function hasComment(workspace: Workspace, { host, path }: Issue, marks: string[]): Promise<boolean> {
  const test = marks.map((mark) => `contains(${JSON.stringify(mark)})`).join(" or ");
  const flags = ["--paginate", "--jq", `.[] | select(.body // "" | ${test}) | .id`];
  return (await askGitHub(workspace, host, [`${path}/comments?per_page=100`, ...flags])) !== "";
}
