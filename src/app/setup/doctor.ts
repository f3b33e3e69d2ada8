import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { channelKey, noteChannelWorks } from "../../adapters/channels/destinations.js";
import { openChannel } from "../../adapters/channels/open-channel.js";
import { readPulseMemory } from "../../adapters/predicates/memory.js";
import { accountOf } from "../../adapters/runners/account.js";
import { type Candidate, candidatesFor } from "../../adapters/runners/choice.js";
import { outageOf, retryLogins } from "../../adapters/runners/outages.js";
import { findSandbox, hasOwnSandbox } from "../../adapters/sandbox/sandbox.js";
import { recordedEnvironment } from "../../adapters/schedulers/entry.js";
import { protectedFolderWarning } from "../../adapters/schedulers/protected-folder.js";
import { tryPing } from "../../pulse/ping.js";
import { callIfAllowed } from "../../queue/budget/call-model.js";
import { readSnapshot } from "../../queue/store/snapshot.js";
import { catchUp, markIfPassive } from "../../queue/sync/passive-clone.js";
import { problemsOf } from "../../queue/views/items.js";
import { PASSIVE_NOTE, pulseProblems } from "../../queue/views/status.js";
import { explain, refuse } from "../../system/error.js";
import { randomToken } from "../../system/hash.js";
import { dollars } from "../../system/text/text.js";
import { formatRelative } from "../../system/time/duration.js";
import { nextSlot } from "../../system/time/schedule.js";
import { gitOf, refuseUnfinished, repositoryOf } from "../../workspace/git/git.js";
import { networkGit } from "../../workspace/git/remote.js";
import { QUEUE_FILE } from "../../workspace/queue-file.js";
import type { ChannelSetting } from "../../workspace/settings/channel-settings.js";
import { offeredProfiles } from "../../workspace/settings/profiles.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { statePath } from "../../workspace/state/state.js";
import { stored } from "../../workspace/state/stored.js";
import { branchOf } from "../../workspace/terms.js";
import { openWorkspace, type Workspace } from "../../workspace/workspace.js";
import { checkWorkspace } from "./check.js";
import { examineScheduler } from "./examine-scheduler.js";

export interface Diagnosis {
  subject: string;
  state: "ok" | "warning" | "failed";
  /** What was found, and for a failure its remedy. */
  text: string;
}

async function examine(subject: string, act: () => Promise<string> | string): Promise<Diagnosis> {
  try {
    return { subject, state: "ok", text: await act() };
  } catch (error) {
    return { subject, state: "failed", text: explain(error) };
  }
}

async function examineGit(bare: Workspace): Promise<string> {
  const version = await gitOf(bare)("version");
  await refuseUnfinished(bare);
  const lock = `${(await repositoryOf(bare)).gitDir}/index.lock`;
  if (existsSync(lock)) refuse("host", `${lock} is in the way. If no git is running there, delete it.`);
  if (stored.pendingCommit.read(bare))
    refuse("host", 'Changes wait for a commit that git refused. "heartbeat status" says why.');
  return version;
}

function examinePulse(workspace: Workspace, settings: Settings): string {
  const { lastPulse } = readPulseMemory(workspace);
  const now = workspace.now();
  const isLate = (since: number): boolean => pulseProblems(settings, since, now).length > 0;
  if (lastPulse && !isLate(lastPulse)) return formatRelative(lastPulse, now);
  const last = lastPulse ? `It was ${formatRelative(lastPulse, now)}` : "There has been none";
  const installedAt = statSync(statePath(workspace, "installed.json"), { throwIfNoEntry: false })?.mtimeMs;
  if (!installedAt) refuse("host", `${last}.`, 'Run "heartbeat install", or "heartbeat pulse".');
  if (isLate(installedAt)) refuse("host", `${last}.`, "Mend what is listed here, or see whether the host was asleep.");
  return `the scheduler's first is due ${formatRelative(nextSlot(settings.schedule, now, settings.timezone), now)}`;
}

/** A clone that only adds and reads needs no more than git, the remote and the file. */
async function examinePassiveClone(workspace: Workspace): Promise<Diagnosis[]> {
  const remark = await catchUp(workspace);
  return [
    await examine("git", () => examineGit(workspace)),
    { subject: "scheduler", state: "warning", text: PASSIVE_NOTE },
    { subject: "sync", state: remark ? "warning" : "ok", text: remark ?? "in step with the remote" },
    await examine("workspace", () => {
      const [problem] = problemsOf(readSnapshot(workspace).queue);
      return problem ? refuse("file", problem) : `${QUEUE_FILE} can be read`;
    }),
  ];
}

/** A dry run of a push asks for the right to write, and changes nothing. */
async function examineRemote(bare: Workspace, remote: string): Promise<string> {
  const git = networkGit(bare);
  try {
    await git("ls-remote", remote, "HEAD");
    await git("push", "--dry-run", remote, `HEAD:refs/heads/${branchOf(`doctor-${randomToken()}`)}`);
  } catch (error) {
    const remedy = 'Check "git remote -v", and that its key or token works with no prompt and no ssh-agent.';
    refuse("host", `${remote} cannot be fetched from and pushed to. ${explain(error)}`, remedy);
  }
  return `${remote} answers a fetch and a trial push`;
}

async function examineSharing(bare: Workspace, { sync, engine }: Settings, offline: boolean): Promise<Diagnosis[]> {
  const found: Diagnosis[] = [];
  if (sync) found.push(await examine("remote", () => (offline ? "not tried" : examineRemote(bare, sync.remote))));
  if (!engine) return found;
  const { examineEngine } = await import("../../work/fleet/examine-engine.js");
  const result = offline
    ? { state: "ok" as const, text: "not tried" }
    : await examineEngine(bare, engine).catch((error) => ({ state: "failed" as const, text: explain(error) }));
  return [...found, { subject: "engine", ...result }];
}

async function examineRunner(
  bare: Workspace,
  settings: Settings,
  candidate: Candidate,
  offline: boolean,
): Promise<string> {
  retryLogins(bare);
  const outage = outageOf(bare, candidate);
  if (outage) refuse("host", outage.note);
  const account =
    (await accountOf(bare, settings, candidate.runner)) ??
    refuse("host", 'It has no login here. Log in, or put an API key in .env and name it in "env".');
  if (offline) return `bills ${account}`;
  const schema = z.object({ ok: z.boolean().nullish() });
  const asked = await callIfAllowed(
    bare,
    settings,
    { tier: "doctor", candidates: [candidate], sharers: 1, cap: 0.1 },
    { prefix: "This is a test of the connection. Reply with ok set to true.", data: {}, schema, accept: schema },
  );
  if ("note" in asked) return `bills ${account}. No call was tried: ${asked.note}`;
  const { answer } = asked;
  if (answer.state !== "answered")
    refuse("host", `A test call billed to ${account} failed: ${answer.cause}. Check the login and the model's name.`);
  return `${candidate.model} answered for ${dollars(answer.cost)}; bills ${account}`;
}

/** Sends at once, past the outbox, so that a refusal is seen. */
export async function sendTestMessage(
  bare: Workspace,
  setting: ChannelSetting,
  text: string,
  remedy: string,
): Promise<void> {
  const channel = await openChannel(bare, setting);
  for (const part of channel.parts(text)) {
    await channel
      .send(part, { id: randomToken(), kind: "message", at: bare.now(), text }, true)
      .catch((error) => refuse("host", `${explain(error)} ${remedy}`));
  }
  noteChannelWorks(bare, channelKey(setting));
}

async function examineChannel(bare: Workspace, setting: ChannelSetting): Promise<string> {
  const text = `This is a test from "heartbeat doctor" in ${bare.dir}.`;
  await sendTestMessage(bare, setting, text, 'Check "notify" in HEARTBEAT.md.');
  return "a test message was accepted";
}

async function examineSandbox(bare: Workspace, settings: Settings): Promise<Diagnosis> {
  const warning = (text: string): Diagnosis => ({ subject: "sandbox", state: "warning", text });
  const exposed = "An agent can change heartbeat's files and read .env.";
  const sandbox = await findSandbox(bare);
  const turnOn = settings.sandbox ? "" : ` Add "sandbox: true" to the settings in ${QUEUE_FILE}.`;
  if ("problem" in sandbox) return warning(`${exposed}${turnOn} ${sandbox.problem}`);
  if (turnOn) return warning(exposed + turnOn);
  const hasOwn = offeredProfiles(bare).some((profile) =>
    candidatesFor(settings, "work", profile).some(({ runner }) => hasOwnSandbox(runner, profile.sandbox)),
  );
  if (hasOwn && "problem" in (await findSandbox(bare, true))) {
    return warning(
      `One sandbox cannot start inside another here, so Codex and profiles with "sandbox: true" run in their own alone, and can read .env. To prevent that, use Claude Code with a profile that does not set it.`,
    );
  }
  return { subject: "sandbox", state: "ok", text: `${sandbox.name} keeps agents from heartbeat's files and .env` };
}

/** The workspace with the little environment that a scheduler gives. */
export function asScheduled(workspace: Workspace): Promise<Workspace> {
  const env = {
    HOME: workspace.env.HOME,
    SHELL: "/bin/sh",
    ...(stored.installed.read(workspace)?.entry.env ?? recordedEnvironment(workspace)),
  };
  return openWorkspace(workspace.dir, { ...workspace, env });
}

/** One candidate for each runner in use, with the cheapest model that it is asked for. */
function runnersInUse(bare: Workspace, settings: Settings): Candidate[] {
  const tiers = (["triage", "reflect", "tick"] as const).flatMap((tier) => candidatesFor(settings, tier));
  const all = [...tiers, ...offeredProfiles(bare).flatMap((profile) => candidatesFor(settings, "work", profile))];
  return all.filter(
    (one, index) => all.findIndex(({ runner }) => JSON.stringify(runner) === JSON.stringify(one.runner)) === index,
  );
}

/** Tries the chain with the little environment that a scheduler gives. `offline` calls no model and sends nothing. */
export async function doctor(workspace: Workspace, offline: boolean): Promise<Diagnosis[]> {
  const clone = markIfPassive(workspace);
  // With a .env it may be a host that is being set up.
  if (clone.isPassive && !existsSync(join(workspace.dir, ".env"))) return examinePassiveClone(clone);
  const installed = stored.installed.read(workspace);
  const bare = await asScheduled(workspace);
  const found = [
    await examine("git", () => examineGit(bare)),
    await examine("scheduler", () => examineScheduler(workspace)),
  ];
  const closed = installed && protectedFolderWarning(workspace, installed);
  if (closed) found.push({ subject: "folder", state: "warning", text: closed });

  const report = await checkWorkspace(bare);
  const remedy =
    ' If it works in your shell, it needs a variable from there: put that in .env, or for PATH run "heartbeat install" again.';
  found.push(
    ...report.errors.map((text): Diagnosis => ({ subject: "workspace", state: "failed", text })),
    ...report.warnings.map((text): Diagnosis => ({ subject: "workspace", state: "warning", text })),
    ...report.predicates.map(
      (result): Diagnosis => ({
        subject: result.name,
        ...(result.state === "broken"
          ? { state: "failed", text: result.cause + remedy }
          : { state: "ok", text: result.state }),
      }),
    ),
  );
  if (report.timezone === null) return found;

  const snapshot = readSnapshot(bare);
  const { settings } = snapshot;
  found.push(await examine("last pulse", () => examinePulse(workspace, settings)));
  found.push(...(await examineSharing(bare, settings, offline)));
  const runners = runnersInUse(bare, settings);
  if (runners.length === 0)
    found.push({ subject: "runner", state: "ok", text: "rules: no model, and no account is billed" });
  for (const candidate of runners)
    found.push(await examine(candidate.runner.type, () => examineRunner(bare, settings, candidate, offline)));
  found.push(await examineSandbox(bare, settings));
  if (settings.notify.length === 0)
    found.push({ subject: "channels", state: "warning", text: 'Nobody is told. Add "notify" to HEARTBEAT.md.' });
  for (const setting of settings.notify)
    found.push(await examine(setting.type, () => (offline ? "not tried" : examineChannel(bare, setting))));
  const { ping } = settings;
  if (ping)
    found.push(
      await examine("ping", async () => {
        if (offline) return "not tried";
        const cause = await tryPing(bare, ping);
        return cause
          ? refuse("host", `The ping failed: ${cause}. Check "ping" in ${QUEUE_FILE}.`)
          : "the monitor took a ping";
      }),
    );
  return found.map((diagnosis) => ({ ...diagnosis, text: bare.mask(diagnosis.text) }));
}
