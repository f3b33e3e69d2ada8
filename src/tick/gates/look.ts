import {
  type GateScript,
  gateMemory,
  gateScripts,
  tryGateScript,
  withFileName,
} from "../../adapters/predicates/gate.js";
import { findNewKinds } from "../../adapters/predicates/kinds/news.js";
import { foldedEvent, type PredicateResult, type RawFinding } from "../../adapters/predicates/result.js";
import { runPredicate } from "../../adapters/predicates/run.js";
import { beginRun } from "../../adapters/predicates/state-folder.js";
import type { Item } from "../../queue/format/item.js";
import { routineId } from "../../queue/readiness/routines.js";
import { hashOf } from "../../system/hash.js";
import { abridge, clip } from "../../system/text/text.js";
import { record } from "../../workspace/journal/journal.js";
import { formatSource, forReading } from "../../workspace/source.js";
import { statePath } from "../../workspace/state/state.js";
import { type Stored, stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

const MOST_EVIDENCE = 20_000;

/** What one run of a gate, or of one of its scripts, came to. */
export interface Look {
  fired: boolean;
  evidence: string;
  /** Why it, or one of its scripts, is broken. */
  cause?: string | undefined;
  /** Makes the run count. Without this, the next run puts the gate's state back and finds the same. */
  keep(): void;
}

/** Where there are many, each is shortened, since a finding that was left out would count as seen. */
function listFindings(texts: string[], shorten: typeof clip, most: number): string {
  const whole = texts.join("\n");
  if (whole.length <= most) return whole;
  const room = Math.max(300, Math.floor(most / texts.length));
  const list = texts.map((text) => shorten(text, room)).join("\n");
  if (list.length <= 2 * most) return list;
  return `The gate had ${texts.length} findings, and some may be left out here.\n${abridge(list, 5 * most)}`;
}

interface News {
  fresh: RawFinding[];
  folded: RawFinding[];
  memory: Stored<"gates">;
}

function newsIn(
  { header }: GateScript,
  routine: Item,
  result: PredicateResult,
  before: Stored<"gates">,
  now: number,
): News {
  const findings = result.state === "work" ? result.findings : [];
  const known = new Set(before.keys);
  const { fresh, folded, kinds } =
    header.findings === "kinds"
      ? findNewKinds(findings, before.kinds, { ...header, now, lastRun: before.lastRun })
      : {
          fresh: findings.filter(({ key }) => key === undefined || !known.has(hashOf(key))),
          folded: [],
          kinds: undefined,
        };
  const keys = findings.flatMap(({ key }) => (key === undefined || kinds ? [] : hashOf(key)));
  const isLasting = header.lasting ?? (header.findings === "whole" && !header.keepsState);
  const firing = isLasting && findings.length > 0;
  // An agent that looks at every slot also says that a site is back, so a gate that stands in for it must too.
  const hasEnded = routine.gateCheck && before.firing && (!firing || before.keys.some((key) => !keys.includes(key)));
  return {
    fresh: hasEnded ? [...fresh, { evidence: "Something that it found at the last slot is over." }] : fresh,
    folded,
    memory: { command: before.command, runs: before.runs + 1, lastRun: now, keys, kinds, firing },
  };
}

async function runScript(workspace: Workspace, routine: Item, script: GateScript, most: number): Promise<Look> {
  const [id, now] = [routineId(routine), workspace.now()];
  const before = gateMemory(workspace, script.name, routine.gate ?? "");
  const folder = beginRun(workspace, "gate-state", script.name, before.runs);
  const stateDir = statePath(workspace, "gate-state", script.name);
  const options = { kinds: before.kinds, purpose: "routine-gates", lastRun: before.lastRun, stateDir };
  const result = withFileName(script, await runPredicate(workspace, script, options));
  if (result.state === "broken") {
    folder.undo();
    return { fired: false, evidence: "", cause: result.cause, keep: () => undefined };
  }
  const { fresh, folded, memory } = newsIn(script, routine, result, before, now);
  const readable = ({ key, evidence }: RawFinding): string => {
    if (memory.kinds) return evidence.replace(`${key}\t`, "");
    return routine.run
      ? evidence
      : forReading({ source: formatSource({ kind: "predicate", name: id, key }), evidence });
  };
  const list = listFindings(fresh.map(readable), memory.kinds ? abridge : clip, most);
  return {
    fired: fresh.length > 0,
    evidence: script.file && fresh.length > 0 && !routine.run ? `${script.file}:\n${list}` : list,
    keep() {
      if (folded.length > 0)
        record(workspace, foldedEvent(`gate/${id}`, formatSource({ kind: "routine", name: id }), folded));
      stored.gates.at(script.name).write(workspace, memory);
      folder.keep();
    },
  };
}

/** Runs a routine's gate. It fires if any of its scripts has found something new. */
export async function look(workspace: Workspace, routine: Item): Promise<Look> {
  const scripts = gateScripts(workspace, routineId(routine), routine.gate ?? "");
  const runs = scripts.map((script) => runScript(workspace, routine, script, MOST_EVIDENCE / scripts.length));
  await Promise.allSettled(runs);
  const looks = await Promise.all(runs);
  return {
    fired: looks.some(({ fired }) => fired),
    evidence: looks.flatMap(({ evidence }) => evidence || []).join("\n"),
    cause: looks.flatMap(({ cause }) => cause ?? []).join(" ") || undefined,
    keep() {
      for (const each of looks) each.keep();
    },
  };
}

/** Whether the gate would be quiet now. It changes nothing. */
export async function isStillQuiet(workspace: Workspace, routine: Item): Promise<boolean> {
  const quiet = gateScripts(workspace, routineId(routine), routine.gate ?? "").map(async (script) => {
    const before = gateMemory(workspace, script.name, routine.gate ?? "");
    const result = await tryGateScript(workspace, script);
    return result.state === "broken" || newsIn(script, routine, result, before, workspace.now()).fresh.length === 0;
  });
  return (await Promise.all(quiet)).every(Boolean);
}

/** Has a broken gate tried again at `retryAt`, or with none, at the next slot. */
export function setRetry(workspace: Workspace, routine: Item, retryAt?: number): void {
  const id = routineId(routine);
  const memory = gateMemory(workspace, id, routine.gate ?? "");
  if (memory.retryAt !== retryAt) stored.gates.at(id).write(workspace, { ...memory, retryAt });
}
