import { type Beat, pulse } from "../../pulse/pulse.js";
import type { Workspace } from "../../workspace/workspace.js";
import { reportEndOfDiskTrouble } from "./disk-trouble.js";

async function hasRemoteNews(workspace: Workspace, remote: string): Promise<boolean> {
  const { isOutOfStep } = await import("../../queue/sync/sync.js");
  const { followSharedPause } = await import("../actions/shared-brakes.js");
  return (await Promise.all([isOutOfStep(workspace, remote), followSharedPause(workspace, remote)])).includes(true);
}

/** A pulse, and a look at what the settings say to ask elsewhere. Undefined when another is still under way. */
export async function pulseAndPoll(workspace: Workspace): Promise<Beat | undefined> {
  let result: Beat | undefined;
  try {
    reportEndOfDiskTrouble(workspace);
    result = await pulse(workspace);
  } catch (error) {
    if (!workspace.signal?.aborted)
      await (await import("./report-failure.js")).reportFailure(workspace, "pulse", error);
    throw error;
  }
  if (result?.asks.chat && (await (await import("../chat/listen.js")).collectChat(workspace)))
    result.reasons.push("chat");
  const remote = result?.reasons.length === 0 && result.asks.remote;
  if (result && remote && (await hasRemoteNews(workspace, remote))) result.reasons.push("sync");
  return result;
}
