import { candidatesFor } from "../../adapters/runners/choice.js";
import { LEAN } from "../../adapters/runners/runner.js";
import { unhonoured } from "../../adapters/runners/setup/restrictions.js";
import { checkNeeds, checkServers, toolWarnings } from "../../queue/readiness/profile-needs.js";
import { explain, HeartbeatError, inPlace, refuse } from "../../system/error.js";
import { checkFrontMatter } from "../../workspace/settings/front-matter.js";
import { mcpServerList } from "../../workspace/settings/mcp-servers.js";
import { DEFAULT_AGENT, ownProfileNames, profileNames, readProfile } from "../../workspace/settings/profiles.js";
import { readPrompt } from "../../workspace/settings/prompts.js";
import { keys, wordList } from "../../workspace/settings/setting-types.js";
import type { Settings } from "../../workspace/settings/settings.js";
import type { Workspace } from "../../workspace/workspace.js";

/** Something that names a profile, and the repository that it would work in. */
export interface ProfileUse {
  agent?: string | null | undefined;
  repo?: string | null | undefined;
}

/** Examines the workspace's own profiles, and the subagents that something names, in each repository that they serve. */
export function checkProfiles(
  workspace: Workspace,
  settings: Settings | undefined,
  uses: ProfileUse[],
): { errors: string[]; warnings: string[] } {
  const [errors, warnings] = [new Set<string>(), new Set<string>()];
  const noting = (found: Set<string>, examine: () => void, ending = ""): void => {
    try {
      examine();
    } catch (error) {
      if (!(error instanceof HeartbeatError)) throw error;
      found.add(explain(error) + ending);
    }
  };
  const named = uses.flatMap(({ agent }) => agent ?? []);
  const known = profileNames(workspace);
  // A name that is not known is reported where it stands.
  const names = new Set([...ownProfileNames(workspace), ...named.filter((name) => known.includes(name))]);
  for (const name of names) {
    noting(errors, () => {
      const profile = readProfile(workspace, name);
      if (profile.reviewer) names.add(profile.reviewer);
      const [first, fallback] = settings ? candidatesFor(settings, "work", profile) : [];
      for (const warning of [...profile.warnings, ...(first ? toolWarnings(profile, first.runner) : [])])
        warnings.add(warning);
      const repos = uses.filter(({ agent }) => (agent ?? DEFAULT_AGENT) === name).map(({ repo }) => repo ?? null);
      for (const repo of new Set(repos.length > 0 ? repos : [undefined])) {
        if (first) checkNeeds(workspace, profile, first.runner, repo);
        if (fallback)
          noting(
            warnings,
            () => checkNeeds(workspace, profile, fallback.runner, repo),
            " Until then it has no fallback.",
          );
      }
    });
  }
  noting(errors, () => {
    const prompt = readPrompt(workspace, "triage.md");
    const schema = keys({ tools: wordList.optional(), mcpServers: mcpServerList.default([]) });
    const { value, warnings: unknown } = checkFrontMatter(prompt, schema, workspace.env);
    for (const warning of unknown) warnings.add(warning);
    const [first] = settings && value.mcpServers.length > 0 ? candidatesFor(settings, "triage") : [];
    if (!first) return;
    inPlace(`${prompt.name}:${prompt.lineOf(["mcpServers"])}:`, "settings", () => {
      const problem = unhonoured(first.runner, [], { ...LEAN, mcpServers: value.mcpServers });
      if (problem) refuse("settings", problem);
      checkServers(workspace, value.mcpServers, first.runner, workspace.dir);
    });
  });
  return { errors: [...errors], warnings: [...warnings] };
}
