import { oneLine } from "../../system/text/text.js";
import { jsonOf } from "./webhook-body.js";
import type { Header, Proof } from "./webhook-signatures.js";

// The links that GitHub repeats for every user and repository, and that make up most of a payload. They are listed by
// name so that a link which is not known, such as a new one to a failed build, is kept.
const BOILERPLATE = new Set(
  `archive assignees avatar blobs branches collaborators comments commits compare contents contributors deployments
  downloads events followers following forks gists git_commits git_refs git_tags hooks issue_comment issue_events issues
  keys labels languages members merges milestones notifications organizations public_members pulls received_events
  releases repos review_comment review_comments stargazers starred statuses subscribers subscription subscriptions tags
  teams trees`
    .split(/\s+/)
    .map((name) => `${name}_url`)
    .concat("node_id", "_links"),
);
const API_ADDRESS = /^https:\/\/(api\.github\.com|[^/]+\/api\/v3)\/(repos|users|orgs)\//;
/** What is under these names was written by a user, not by GitHub. */
const USERS_OWN = new Set(["client_payload", "inputs", "payload", "custom_properties"]);

function withoutApiLinks(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutApiLinks);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .filter(([key, each]) => !BOILERPLATE.has(key) && !(key === "url" && API_ADDRESS.test(each)))
      .map(([key, each]) => [key, USERS_OWN.has(key) ? each : withoutApiLinks(each)]),
  );
}

/** The whole text if writing it anew would round a number, or if it is nested too deeply for that. */
function shortened(payload: unknown, text: string): string {
  if (/[:,[]\s*-?[\d.]{16}/.test(text)) return text;
  try {
    return JSON.stringify(withoutApiLinks(payload));
  } catch {
    return text;
  }
}

function headed(words: unknown[], text: string): string {
  const heading = oneLine(words.filter((word) => typeof word === "string").join(" "), 400);
  return heading ? `${heading}\n${text}` : text;
}

/** For a model or a person to read: a known service's event is named in a first line. */
export function evidenceOf(header: Header, { scheme }: Proof, text: string): string {
  const payload = jsonOf(text);
  if (typeof payload !== "object" || payload === null) return text;
  const github = header("x-github-event");
  if (github) {
    const title = (payload.issue ?? payload.pull_request)?.title;
    return headed([github, payload.action, payload.repository?.full_name, title], shortened(payload, text));
  }
  if (header("x-gitlab-event")) {
    const { object_kind: kind, object_attributes: about, project } = payload;
    return headed([kind, about?.action ?? about?.status, project?.path_with_namespace, about?.title], text);
  }
  if (scheme === "slack") {
    const event = payload.event ?? payload;
    return headed([event.command ?? event.type, event.text], text);
  }
  return scheme === "stripe" || scheme === "standard" ? headed([payload.type], text) : text;
}
