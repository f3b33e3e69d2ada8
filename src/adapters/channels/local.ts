import { appendFileSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { oneLine } from "../../system/text/text.js";
import { describeEnding, runProgram, shell, succeeded } from "../../workspace/run-program.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { type Channel, DeliveryError } from "./channel.js";
import { SEND_TIMEOUT } from "./http-post.js";

export function command(workspace: Workspace, run: string): Channel {
  return {
    parts: (text) => [text],
    async send(text, { kind }) {
      const env = { ...workspace.env, HEARTBEAT_DIR: workspace.dir, HEARTBEAT_KIND: kind };
      const { ending, stderr } = await runProgram(workspace, {
        command: shell(run),
        input: `${text}\n`,
        env,
        purpose: "outbox",
        timeoutMs: SEND_TIMEOUT,
      });
      if (!succeeded(ending))
        throw new DeliveryError("passing", `It ${describeEnding(ending, SEND_TIMEOUT)}. ${oneLine(stderr)}`);
    },
  };
}

export function file(workspace: Workspace, path: string): Channel {
  return {
    parts: (text) => [text],
    async send(text, { at }) {
      const target = resolvePath(workspace, path);
      mkdirSync(dirname(target), { recursive: true });
      appendFileSync(target, `${new Date(at).toISOString()}\n${text}\n\n`);
    },
  };
}
