import { oneLine } from "../../system/text/text.js";
import { MINUTE } from "../../system/time/duration.js";
import { describeEnding, runProgram, succeeded } from "../../workspace/run-program.js";
import type { IssueUpdate } from "../../workspace/state/shapes.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Channel, DeliveryError } from "./channel.js";
import { withoutMentions } from "./text/escape.js";

export const ISSUE_URL = /^https:\/\/([\w.-]+)\/([\w.-]+\/[\w.-]+)\/issues\/(\d+)$/;

async function update(workspace: Workspace, { url, item, label, closes }: IssueUpdate, text: string): Promise<void> {
  const [, host = "", repository, number] = ISSUE_URL.exec(url) ?? [];
  const api = async (path: string, flags: string[], body?: object): Promise<string[]> => {
    const { ending, stdout, stderr } = await runProgram(
      // Labels are written back as they were read, so they must not be masked.
      { ...workspace, mask: String },
      {
        command: [
          "gh",
          "api",
          "--hostname",
          host,
          `repos/${repository}/issues/${number}${path}`,
          ...flags,
          ...(body ? ["--input", "-"] : []),
        ],
        input: body ? JSON.stringify(body) : "",
        purpose: "outbox",
        timeoutMs: MINUTE,
      },
    );
    if (succeeded(ending)) return stdout.split("\n").filter(Boolean);
    throw new DeliveryError(
      /HTTP (404|410|422)/.test(stderr) ? "message" : "passing",
      `For ${url}, gh ${describeEnding(ending, MINUTE)}. ${oneLine(stderr)}`,
    );
  };

  // The comment comes last and carries a mark, so finding the mark means that all of this has been done.
  const mark = `<!-- heartbeat ${item} ${label} -->`;
  if (
    text &&
    (await api("/comments?per_page=100", ["--paginate", "--jq", `.[] | select(.body | contains("${mark}")) | .id`]))
      .length > 0
  )
    return;
  const others = (await api("/labels?per_page=100", ["--paginate", "--jq", ".[].name"])).filter(
    (name) => !name.startsWith("status:"),
  );
  await api("", ["--method", "PATCH"], {
    labels: [...others, label],
    ...(closes && { state: "closed", state_reason: closes }),
  });
  // Here @org/team is a mention too, for a team of the repository's own organization.
  const quiet = withoutMentions(text).replace(/(?<![\w./])@([\w-]+\/)/g, (whole, owner: string) =>
    repository?.toLowerCase().startsWith(owner.toLowerCase()) ? `@\u200b${owner}` : whole,
  );
  if (text) await api("/comments", ["--method", "POST"], { body: `${quiet}\n\n${mark}` });
}

/** Keeps an issue in step with its item, through gh. */
export function github(workspace: Workspace): Channel {
  return { parts: (text) => [text], send: async (text, { issue }) => issue && update(workspace, issue, text) };
}
