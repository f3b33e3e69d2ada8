import { type Candidate, candidatesFor } from "../../adapters/runners/choice.js";
import type { Hold } from "../../adapters/runners/outages.js";
import { explain, refuse } from "../../system/error.js";
import { hostName, isThisHost } from "../../system/host-name.js";
import { HOUR } from "../../system/time/duration.js";
import { closedUntil } from "../../system/time/time-of-day.js";
import { formatLocal } from "../../system/time/zone.js";
import { NAME_TAKEN_NOTE, OFFLINE_NOTE } from "../../workspace/git/connection.js";
import type { Tier } from "../../workspace/journal/events.js";
import { DEFAULT_AGENT, type Profile } from "../../workspace/settings/profiles.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { parseSource, routineOf } from "../../workspace/source.js";
import type { Dispatch } from "../../workspace/state/shapes.js";
import type { Environment } from "../../workspace/workspace.js";
import type { Item } from "../format/item.js";
import { readLogLine } from "../format/log-line.js";
import { placeProblem, type Queue } from "../format/parse.js";
import { type EffectiveStatus, effectiveStatus, findCycles, type StatusContext } from "./effective-status.js";
import { childrenOf, lineageOf } from "./origin.js";

/** What would happen to a ready item next. Only `decide`, `plan`, `work` and `review` can call a model. */
type Task =
  | { step: "remind" | "run" | "confirm" | "check" | "decide" | "needs-runner" }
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

/** What readiness depends on beyond the file. Each is asked only for the items that need it. */
export interface Facts extends StatusContext {
  /** The environment, which names this host. */
  env: Environment;
  offline: boolean;
  nameTaken?: boolean;
  /** The one item that the owner has asked to run now. */
  only?: string | undefined;
  paused: Hold | undefined;
  holdOn(tier: Tier, candidates: Candidate[]): Hold | undefined;
  workerHoldOn?: ((item: Item) => Hold | undefined) | undefined;
  dispatchOf(item: Item): Dispatch | undefined;
  urgencyOf(item: Item): number;
  profileOf(name: string): Profile;
  /** Those that have what the profile needs for this item. It throws if the first has not. */
  ableOf?(profile: Profile, candidates: Candidate[], item: Item): Candidate[];
  needsYes(item: Item): boolean;
  hasAgreedPlan(item: Item): boolean;
}

function taskOf(item: Item, dispatch: Dispatch | undefined, settings: Settings, facts: Facts): Task {
  if (item.remind) return { step: "remind" };
  if (item.run) return { step: facts.needsYes(item) && !facts.hasAgreedPlan(item) ? "confirm" : "run" };
  const hasFinishedSteps = item.attempts === 0 && childrenOf(item, facts.find).length > 0;
  if (item.step?.next === "check" || hasFinishedSteps) return { step: "check" };
  const agent = item.agent ?? dispatch?.agent ?? DEFAULT_AGENT;
  const profile = facts.profileOf(agent);
  const workersOf = (of: Profile): Candidate[] => {
    const all = candidatesFor(settings, "work", of);
    return facts.ableOf?.(of, all, item) ?? all;
  };
  const candidates = workersOf(profile);
  if (candidates.length === 0) return { step: "needs-runner" };
  const confirm = profile.autonomy === "confirm" || facts.needsYes(item);
  if (profile.reviewer) {
    const reviewer = facts.profileOf(profile.reviewer);
    const isOtherModel = ({ model }: Candidate): boolean => candidates.every((own) => own.model !== model);
    const others = workersOf(reviewer).filter(isOtherModel);
    const remedy = `Change prompts/agents/${reviewer.name}.md.`;
    if (others.length === 0) refuse("settings", `The reviewer of "${agent}" needs another model than its own.`, remedy);
    if (item.step?.next === "review") return { step: "review", agent, profile: reviewer, candidates: others, confirm };
  }
  const agreed = facts.hasAgreedPlan(item);
  // A routine that names its agent leaves nothing to decide.
  const isDecided = dispatch?.agent || agreed || (routineOf(item) && item.agent);
  if (!isDecided && candidatesFor(settings, "tick").length > 0) return { step: "decide" };
  const plans = (confirm || profile.diagnose !== undefined) && !agreed;
  return { step: plans ? "plan" : "work", agent, profile, candidates, confirm };
}

function holdOf(
  item: Item,
  task: Task,
  asleep: number | undefined,
  settings: Settings,
  facts: Facts,
): Hold | undefined {
  const { paused, holdOn } = facts;
  if (facts.nameTaken) return { note: NAME_TAKEN_NOTE };
  if (facts.offline && !item.host) return { note: OFFLINE_NOTE };
  if (task.step === "remind") return undefined;
  const noWorker = task.step !== "confirm" && facts.workerHoldOn?.(item);
  if (noWorker) return paused ?? noWorker;
  if (task.step !== "decide" && !("candidates" in task)) return paused;
  if (asleep && item.priority !== "p0") return paused ?? { note: "Agents wait for the active hours.", until: asleep };
  if ("candidates" in task) return holdOn("work", task.candidates);
  // A decision is worth paying for only if its worker could start.
  const workers = candidatesFor(settings, "work", facts.profileOf(item.agent ?? DEFAULT_AGENT));
  return holdOn("tick", candidatesFor(settings, "tick")) ?? holdOn("work", workers);
}

/** The items whose last Log line came from a clock that ran ahead. So did any wait that heartbeat then gave them. */
function changedInTheFuture({ log, zone }: Queue, now: number): Set<string> {
  const limit = formatLocal(now + 2 * HOUR, zone);
  const latest = new Map(log.flatMap(({ text }) => readLogLine(text) ?? []).map(({ id, time }) => [id, time]));
  return new Set([...latest].flatMap(([id, time]) => (time > limit ? id : [])));
}

export function decideNextSteps(queue: Queue, settings: Settings, facts: Facts): NextStep[] {
  const cycles = findCycles(queue);
  const asleep = facts.only ? undefined : closedUntil(settings.activeHours, facts.now, settings.timezone);
  const misdated = changedInTheFuture(queue, facts.now);
  return queue.items.map((item): NextStep => {
    const waitIsWrong = misdated.has(item.id ?? "") && item.status?.name === "waiting" && item.status.until;
    const effective = effectiveStatus(waitIsWrong ? { ...item, status: null } : item, facts, cycles);
    if (effective.status !== "ready")
      return { item, ...effective, defect: effective.status === "blocked" && !!effective.note };
    if (facts.only && !lineageOf(item, facts.find).some(({ id }) => id === facts.only))
      return { item, status: "waiting" };
    // With an engine, a host's name is a tag like any other, and its worker takes the item.
    const pin = settings.engine ? null : (item.step?.host ?? item.host);
    if (!isThisHost(facts.env, pin))
      return {
        item,
        status: "waiting",
        note: `It runs on ${pin}, and this is ${hostName(facts.env)}.${settings.sync ? "" : ' With no "sync", nothing takes it there.'}`,
        defect: !settings.sync,
      };
    try {
      const dispatch = facts.dispatchOf(item);
      const task = taskOf(item, dispatch, settings, facts);
      if (task.step === "needs-runner") return { item, task, status: "waiting", note: NEEDS_RUNNER };
      const hold = holdOf(item, task, asleep, settings, facts);
      const status = hold ? "waiting" : "ready";
      return {
        item,
        task,
        dispatch,
        hold,
        urgency: facts.urgencyOf(item),
        status,
        note: hold?.note,
        until: hold?.until,
      };
    } catch (error) {
      const line = (item.layout.fields.agent ?? item.layout).start + 1;
      return { item, status: "blocked", note: placeProblem({ line, message: explain(error) }), defect: true };
    }
  });
}

const ITEMS_A_TURN = 25;

/**
 * The ready items in the order in which they start: by priority, then the tick's order, then age. Within a priority,
 * a predicate with a flood of items goes behind the others after each 25.
 */
export function readyInOrder(steps: NextStep[]): NextStep[] {
  const served = new Map<string, number>();
  const turnOf = ({ item }: NextStep): number => {
    const { kind, name = "" } = parseSource(item.source) ?? {};
    if (kind !== "predicate" && kind !== "event") return 0;
    served.set(name, (served.get(name) ?? 0) + 1);
    return Math.floor((served.get(name) ?? 0) / ITEMS_A_TURN);
  };
  for (const step of steps) if (step.status === "running" || step.status === "done") turnOf(step);
  const rank = ({ dispatch }: NextStep): number => dispatch?.rank ?? Number.MAX_SAFE_INTEGER;
  const ready = steps.filter(({ status }) => status === "ready").map((step) => ({ step, turn: turnOf(step) }));
  ready.sort((a, b) => (a.step.urgency ?? 0) - (b.step.urgency ?? 0) || a.turn - b.turn || rank(a.step) - rank(b.step));
  return ready.map(({ step }) => step);
}

export function lacksRunnerNote({ item, task }: NextStep): boolean {
  return task?.step === "needs-runner" && item.result === null;
}
