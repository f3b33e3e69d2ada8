import type { IssueUpdate } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { askGitHub } from "../github/api.js";
import { hasComment, readIssue, reportMark } from "../github/read-issue.js";
import { type Channel, DeliveryError } from "./channel.js";
import { withoutMentions } from "./text/escape.js";

async function update(workspace: Workspace, { url, item, label, closes }: IssueUpdate, text: string): Promise<void> {
  const issue = await readIssue(workspace, url);
  // Only a report is still of use on an issue that is no longer open.
  if (issue.state !== "open" && !text) return;
  if (issue.state === "deleted") throw new DeliveryError("message", `${url} is gone.`);
  if (issue.state === "transferred") throw new DeliveryError("message", `${url} has moved to ${issue.to}.`);
  const { host, path, repository } = issue;

  // The comment comes last and carries a mark, so finding the mark means that all of this has been done.
  const mark = reportMark(item, label);
  if (text && (await hasComment(workspace, issue, [mark]))) return;
  await askGitHub(workspace, host, [path, "--method", "PATCH"], {
    labels: [...issue.labels.filter((name) => !/^status:/i.test(name)), label],
    // Whoever closed it first has given the reason.
    ...(closes && issue.state === "open" && { state: "closed", state_reason: closes }),
  });
  if (!text) return;
  // Here @org/team is a mention too, for a team of the repository's own organization.
  const quiet = withoutMentions(text).replace(/(?<![\w./])@([\w-]+\/)/g, (whole, owner: string) =>
    repository.toLowerCase().startsWith(owner.toLowerCase()) ? `@\u200b${owner}` : whole,
  );
  await askGitHub(workspace, host, [`${path}/comments`, "--method", "POST"], { body: `${quiet}\n\n${mark}` });
}

/** Keeps an issue in step with its item, through gh. */
export function github(workspace: Workspace): Channel {
  return { parts: (text) => [text], send: async (text, { issue }) => issue && update(workspace, issue, text) };
}
