import { raiseAlert } from "../../../workspace/alerts/alerts.js";
import type { Reply } from "../../../workspace/model.js";
import { shell, succeeded } from "../../../workspace/run-program.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { classifyError, unreported } from "../failure.js";
import { replyIn } from "../reply-text.js";
import type { RunnerRequest } from "../runner.js";
import { agentEnvironment } from "./environment.js";
import { runCli } from "./run-cli.js";
import { withFiles } from "./scratch-files.js";

/** EX_TEMPFAIL of sysexits.h. */
const TEMPORARY_FAILURE = 75;
// A number counts only where the words around it make it a status. "line 401" is none.
const HTTP_STATUS =
  /\b(?:http(?:\/[\d.]+)?|status(?:[ _]?code)?|error(?:[ _]code)?|answered|returned|responded with)["':= ]+(401|429|5\d\d)\b|\b(401|429|50[234]):? \(?(?:unauthori[sz]ed|too many|bad gateway|service unavailable|gateway time)/i;

/** Any other agent CLI: the prompt on stdin, and a JSON object at the end of stdout. */
export async function command(workspace: Workspace, request: RunnerRequest): Promise<Reply> {
  const { runner, prefix, schema, tail } = request;
  const run = await withFiles(workspace, request, (files) =>
    runCli(workspace, request, {
      command: shell(runner.run ?? ""),
      input: `${prefix}\n\nEnd your answer with one JSON object that fits this schema:\n${JSON.stringify(schema)}\n\n${tail}\n`,
      env: {
        ...agentEnvironment(workspace, request.settings),
        HEARTBEAT_DIR: workspace.dir,
        HEARTBEAT_MODEL: request.model,
        HEARTBEAT_TOOLS: request.tools.join(","),
        HEARTBEAT_CAP: String(request.cap),
        HEARTBEAT_SCHEMA: files.schema,
      },
    }),
  );
  if (run.ending.state === "exited" && !succeeded(run.ending)) {
    // What came before the last lines is the agent's work, which may be about any error.
    const said = (run.stderr.trim() || run.stdout.trim()).split("\n").slice(-3).join("\n").slice(-2000);
    const status = run.ending.code === TEMPORARY_FAILURE ? 503 : HTTP_STATUS.exec(said)?.slice(1).find(Boolean);
    const reply = classifyError(workspace, said, Number(status));
    if (reply.state !== "failed") return { ...reply, cost: runner.cost ?? (request.tools.length > 0 ? undefined : 0) };
  }
  if (!succeeded(run.ending)) return { ...unreported(run, request), cost: runner.cost };

  const reply = replyIn(run.stdout);
  const stated = reply.state === "answered" ? Object(reply.data).cost_usd : undefined;
  // The owner's figure comes first, because a model could have written the other.
  const cost = runner.cost ?? (typeof stated === "number" && stated >= 0 ? stated : undefined);
  if (cost === undefined) {
    const text =
      'The command runner reports no cost, so each call counts at all that was reserved for it. Give it a "cost" for each call.';
    raiseAlert(workspace, `price/${runner.run}`, { kind: "alert", text });
  }
  return { ...reply, cost };
}
