import { candidatesFor } from "../../adapters/runners/choice.js";
import { checkNeeds, toolWarnings } from "../../queue/readiness/profile-needs.js";
import { explain, HeartbeatError } from "../../system/error.js";
import { DEFAULT_AGENT, ownProfileNames, profileNames, readProfile } from "../../workspace/settings/profiles.js";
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
  return { errors: [...errors], warnings: [...warnings] };
}
