import { accountOf } from "../../../adapters/runners/account.js";
import { findSandbox } from "../../../adapters/sandbox/sandbox.js";
import { readSnapshot } from "../../../queue/store/snapshot.js";
import { findProgram } from "../../../system/processes/find-program.js";
import { dollars } from "../../../system/text/text.js";
import type { Workspace } from "../../../workspace/workspace.js";
import { setSettings } from "../config.js";
import { asScheduled } from "../doctor.js";
import type { Dialogue, Option } from "./dialogue.js";
import { saveSecret } from "./save-secret.js";

const CLIS = [
  {
    type: "claude",
    name: "Claude Code",
    login: "claude auth login",
    keys: ["CLAUDE_CODE_OAUTH_TOKEN", "ANTHROPIC_API_KEY"],
    server: "ANTHROPIC_BASE_URL",
  },
  { type: "codex", name: "Codex", login: "codex login", keys: ["CODEX_API_KEY", "OPENAI_API_KEY"], server: undefined },
] as const;

/** A runner, and the variable of the owner's shell that would pay for it. */
interface Offer extends Option<string> {
  type: string;
  key?: string;
  isLoggedIn?: boolean;
}

async function findOffers(workspace: Workspace): Promise<Offer[]> {
  const { settings } = readSnapshot(workspace);
  const scheduled = await asScheduled(workspace);
  const found = CLIS.filter(({ type }) => findProgram(type, workspace.env.PATH, workspace.dir));
  const offers = found.map(async ({ type, name, keys }): Promise<Offer[]> => {
    const account = await accountOf(scheduled, settings, { type });
    const label = account ? `${name}, paid by ${account}` : `${name} (not logged in yet)`;
    return [
      { value: type, type, label, isLoggedIn: Boolean(account) },
      ...keys
        .filter((key) => workspace.env[key])
        .map((key) => ({ value: key, type, key, label: `${name}, paid by ${key}`, hint: "keeps it in .env" })),
    ];
  });
  return (await Promise.all(offers)).flat();
}

async function takeOffer(workspace: Workspace, { type, key }: Pick<Offer, "type" | "key">): Promise<void> {
  if (key) {
    // A gateway's key must not go to the default server once the scheduler runs without this shell.
    for (const name of [key, CLIS.find((cli) => cli.type === type)?.server]) {
      const value = name && workspace.env[name];
      if (value) saveSecret(workspace, name, value);
    }
  }
  const { env } = readSnapshot(workspace).settings;
  await setSettings(workspace, { runner: type, ...(key && !env.includes(key) && { env: [...env, key] }) });
}

async function askForRunner(workspace: Workspace, { ask, say }: Dialogue, isNew: boolean): Promise<void> {
  if (!ask) return;
  const offers = await findOffers(workspace);
  if (offers.length === 0)
    return say(
      'Neither Claude Code nor Codex is on your PATH. For agents, install one and run "heartbeat init" again.',
    );
  const none = { value: "rules", label: "No model", hint: "checks, reminders and shell commands only" };
  // Enter alone never picks a key, and never starts spending in a workspace that had no model.
  const initial = (isNew && offers.find(({ isLoggedIn }) => isLoggedIn)?.value) || none.value;
  const answer = await ask.choose("Who does the agents' work?", [...offers, none], initial);
  const offer = offers.find(({ value }) => value === answer);
  if (offer) await takeOffer(workspace, offer);
}

async function sayWhoPays(workspace: Workspace, { say, warn }: Dialogue): Promise<void> {
  const { settings } = readSnapshot(workspace);
  const { runner, budget } = settings;
  if (runner.type === "rules") return say("No model is used, so nothing is billed.");
  const scheduled = await asScheduled(workspace);
  const cli = CLIS.find(({ type }) => type === runner.type);
  const name = cli?.name ?? `The runner "${runner.type}"`;
  if (cli && !findProgram(runner.command ?? cli.type, scheduled.env.PATH, workspace.dir))
    return warn(`${name} is not on your PATH. Install it, and log in with "${cli.login}".`);
  const account = await accountOf(scheduled, settings, runner);
  if (account) say(`${name} is paid by ${account}. Spending stops at ${dollars(budget.day)} a day.`);
  else warn(`${name} has no login, so agents cannot work yet. ${cli ? `Run "${cli.login}".` : "Put its key in .env."}`);
  const sandbox = cli && settings.sandbox && (await findSandbox(scheduled));
  if (sandbox && "problem" in sandbox) warn(`Agents will run without a sandbox, and can read .env. ${sandbox.problem}`);
}

/** Offers the agent CLIs that are installed, and says who will pay. A runner with a model is never replaced. */
export async function chooseRunner(
  workspace: Workspace,
  dialogue: Dialogue,
  wanted: string | undefined,
  isNew: boolean,
): Promise<void> {
  const { type } = readSnapshot(workspace).settings.runner;
  if (!wanted && type === "rules") await askForRunner(workspace, dialogue, isNew);
  else if (wanted && wanted !== type) {
    if (type === "rules") await takeOffer(workspace, { type: wanted });
    else dialogue.warn(`The runner stays "${type}". To change it: heartbeat config set runner ${wanted}`);
  }
  await sayWhoPays(workspace, dialogue);
}
