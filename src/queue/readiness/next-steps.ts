import { type Candidate, candidatesFor } from "../../adapters/runners/choice.js";
import { explain } from "../../system/error.js";
import { hostName, isThisHost } from "../../system/host-name.js";
import { closedUntil } from "../../system/time/time-of-day.js";
import { isOffline, OFFLINE_NOTE } from "../../workspace/git/connection.js";
import { DEFAULT_AGENT, type Profile, readProfile } from "../../workspace/settings/profiles.js";
import type { Workspace } from "../../workspace/workspace.js";
import { holdChecker, pauseHold } from "../budget/gate.js";
import type { Hold } from "../budget/shares.js";
import type { Item } from "../format/item.js";
import { placeProblem } from "../format/parse.js";
import { type Dispatch, dispatchReader } from "../progress/dispatches.js";
import { hasAgreedPlan } from "../progress/results.js";
import { itemFinder } from "../store/archive.js";
import type { Snapshot } from "../store/snapshot.js";
import { urgencyReader } from "./ageing.js";
import { type EffectiveStatus, effectiveStatus, findCycles } from "./effective-status.js";
import { childrenOf, originNeedsYes } from "./origin.js";

/** What would happen to a ready item next. Only `decide`, `plan`, `work` and `review` can call a model. */
export type Task =
  | { step: "run" | "confirm" | "check" | "decide" | "needs-runner" }
  | { step: "plan" | "work" | "review"; agent: string; profile: Profile; candidates: Candidate[]; confirm: boolean };

/** An item with everything taken into account: the file, the clock, the brakes, the budget and the runners. */
export interface NextStep extends EffectiveStatus {
  item: Item;
  task?: Task | undefined;
  dispatch?: Dispatch | undefined;
  hold?: Hold | undefined;
  urgency?: number;
  /** Something that only the owner can put right, and that nothing has told them yet. */
  defect?: boolean;
}

export const NEEDS_RUNNER =
  'It needs a runner that can work. Set "runner: claude" or "runner: codex" in HEARTBEAT.md, or give it a "run" command.';

export function readNextSteps(workspace: Workspace, { queue, settings }: Snapshot): NextStep[] {
  const now = workspace.now();
  const find = itemFinder(workspace, queue);
  const cycles = findCycles(queue);
  const dispatchOf = dispatchReader(workspace);
  const urgencyOf = urgencyReader(workspace);
  const holdOn = holdChecker(workspace, settings);
  const paused = pauseHold(workspace);
  const asleep = closedUntil(settings.activeHours, now, settings.timezone);
  const offline = isOffline(workspace, settings);
  const tickCandidates = candidatesFor(settings, "tick");
  const profiles = new Map<string, Profile>();
  const profileOf = (name: string): Profile => {
    const profile = profiles.get(name) ?? readProfile(workspace, name);
    profiles.set(name, profile);
    return profile;
  };

  const taskOf = (item: Item, dispatch: Dispatch | undefined): Task => {
    const needsYes = (): boolean => originNeedsYes(workspace, settings, item, find);
    if (item.run) return { step: needsYes() && !hasAgreedPlan(workspace, item) ? "confirm" : "run" };
    if (item.step?.next === "check" || (item.attempts === 0 && childrenOf(item, find).length > 0))
      return { step: "check" };
    const agent = item.agent ?? dispatch?.agent ?? DEFAULT_AGENT;
    const profile = profileOf(agent);
    const candidates = candidatesFor(settings, "work", profile);
    if (candidates.length === 0) return { step: "needs-runner" };
    const confirm = profile.autonomy === "confirm" || needsYes();
    if (profile.reviewer) {
      const reviewer = profileOf(profile.reviewer);
      const others = candidatesFor(settings, "work", reviewer).filter(({ model }) =>
        candidates.every((own) => own.model !== model),
      );
      if (others.length === 0)
        throw new Error(
          `The reviewer of "${agent}" needs another model than its own. Change prompts/agents/${reviewer.name}.md.`,
        );
      if (item.step?.next === "review")
        return { step: "review", agent, profile: reviewer, candidates: others, confirm };
    }
    const agreed = hasAgreedPlan(workspace, item);
    if (!dispatch?.agent && !agreed && tickCandidates.length > 0) return { step: "decide" };
    const plans = (confirm || profile.diagnose !== undefined) && !agreed;
    return { step: plans ? "plan" : "work", agent, profile, candidates, confirm };
  };

  const holdOf = (item: Item, task: Task): Hold | undefined => {
    if (offline && !item.host) return { note: OFFLINE_NOTE };
    if (task.step !== "decide" && !("candidates" in task)) return paused;
    if (asleep && item.priority !== "p0") return paused ?? { note: "Agents wait for the active hours.", until: asleep };
    if ("candidates" in task) return holdOn("work", task.candidates);
    // A decision is worth paying for only if its worker could start.
    return (
      holdOn("tick", tickCandidates) ??
      holdOn("work", candidatesFor(settings, "work", profileOf(item.agent ?? DEFAULT_AGENT)))
    );
  };

  return queue.items.map((item): NextStep => {
    const standing = effectiveStatus(item, { now, find }, cycles);
    if (standing.status !== "ready")
      return { item, ...standing, defect: standing.status === "blocked" && !!standing.note };
    // With an engine, a host's name is a tag like any other, and its worker takes the item.
    const pin = settings.engine ? null : (item.step?.host ?? item.host);
    if (!isThisHost(workspace.env, pin)) {
      return { item, status: "waiting", note: `It runs on ${pin}, and this is ${hostName(workspace.env)}.` };
    }
    try {
      const dispatch = dispatchOf(item);
      const task = taskOf(item, dispatch);
      if (task.step === "needs-runner") return { item, task, status: "waiting", note: NEEDS_RUNNER };
      const hold = holdOf(item, task);
      return {
        item,
        task,
        dispatch,
        hold,
        urgency: urgencyOf(item),
        status: hold ? "waiting" : "ready",
        note: hold?.note,
        until: hold?.until,
      };
    } catch (error) {
      const line = (item.layout.fields.agent ?? item.layout).start + 1;
      return { item, status: "blocked", note: placeProblem({ line, message: explain(error) }), defect: true };
    }
  });
}

/** The ready items in the order in which they start: by priority, then the tick's order, then age. */
export function readyInOrder(agenda: NextStep[]): NextStep[] {
  const rank = ({ dispatch }: NextStep): number => dispatch?.rank ?? Number.MAX_SAFE_INTEGER;
  const ready = agenda.filter(({ status }) => status === "ready");
  return ready.sort((a, b) => (a.urgency ?? 0) - (b.urgency ?? 0) || rank(a) - rank(b));
}

export function lacksRunnerNote({ item, task }: NextStep): boolean {
  return task?.step === "needs-runner" && item.result === null;
}
