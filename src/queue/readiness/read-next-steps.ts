import type { Candidate } from "../../adapters/runners/choice.js";
import { isNameTaken, isOffline } from "../../workspace/git/connection.js";
import { type Profile, readProfile } from "../../workspace/settings/profiles.js";
import type { RunnerSetting } from "../../workspace/settings/runner-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { holdChecker, pauseHold } from "../budget/gate.js";
import { dispatchReader } from "../progress/dispatches.js";
import { workerHoldReader } from "../progress/fleet.js";
import { hasAgreedPlan } from "../progress/results.js";
import { itemFinder } from "../store/archive.js";
import type { Snapshot } from "../store/snapshot.js";
import { urgencyReader } from "./ageing.js";
import { decideNextSteps, type NextStep } from "./next-steps.js";
import { originNeedsYes } from "./origin.js";
import { ableCandidates, checkNeeds, checkRestrictions } from "./profile-needs.js";

/** Gathers the facts from disk, and says for each item what would happen to it next. */
export function readNextSteps(workspace: Workspace, { queue, settings }: Snapshot): NextStep[] {
  const find = itemFinder(workspace, queue);
  const profiles = new Map<string, Profile>();
  const able = new Map<string, Candidate[]>();
  // A passive clone runs nothing, so what it lacks or cannot reach holds nothing up.
  const { isPassive } = workspace;
  return decideNextSteps(queue, settings, {
    now: workspace.now(),
    env: workspace.env,
    only: workspace.only,
    find,
    offline: !isPassive && isOffline(workspace, settings),
    nameTaken: isNameTaken(workspace, settings),
    paused: pauseHold(workspace),
    holdOn: isPassive ? () => undefined : holdChecker(workspace, settings),
    workerHoldOn: settings.engine && workerHoldReader(workspace),
    dispatchOf: dispatchReader(workspace),
    urgencyOf: urgencyReader(workspace),
    needsYes: (item) => originNeedsYes(workspace, settings, item, find),
    hasAgreedPlan: (item) => hasAgreedPlan(workspace, item),
    ableOf(profile, candidates, { repo }) {
      // With an engine the job may run on another host, which has its own folders and servers.
      const check = (runner: RunnerSetting): void =>
        settings.engine || isPassive
          ? checkRestrictions(profile, runner)
          : checkNeeds(workspace, profile, runner, repo);
      const key = `${profile.name}/${repo}`;
      const found = able.get(key) ?? ableCandidates(candidates, check);
      able.set(key, found);
      return found;
    },
    profileOf(name) {
      const profile = profiles.get(name) ?? readProfile(workspace, name);
      profiles.set(name, profile);
      return profile;
    },
  });
}
