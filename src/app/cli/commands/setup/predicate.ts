import { discoverPredicates, type Predicate } from "../../../../adapters/predicates/discover.js";
import { readLibrary } from "../../../../adapters/predicates/library.js";
import { activeMutes, mutedVerdict } from "../../../../adapters/predicates/mutes.js";
import { planFile, readText } from "../../../../queue/progress/results.js";
import { showItem } from "../../../../queue/views/items.js";
import { refuse } from "../../../../system/error.js";
import { didYouMean } from "../../../../system/text/did-you-mean.js";
import { clip, count, dollars, shellQuote } from "../../../../system/text/text.js";
import { formatDuration } from "../../../../system/time/duration.js";
import { withLog } from "../../../../workspace/journal/log.js";
import { formatSource } from "../../../../workspace/source.js";
import type { Workspace } from "../../../../workspace/workspace.js";
import { approveItem } from "../../../actions/item-actions.js";
import { testPredicate } from "../../../setup/check.js";
import { addGate, addPredicate, draftPredicate } from "../../../setup/predicates.js";
import { proposalHolding, proposeGateNow } from "../../../setup/propose-gate.js";
import { removePredicate } from "../../../setup/remove-predicate.js";
import { confirm } from "../../confirm.js";
import { type Invocation, stoppableWorkspaceOf, workspaceOf } from "../../invocation.js";
import { withLiveLine } from "../../narrate.js";
import { COLOURS, paint, print, printJson } from "../../print.js";
import { table } from "../../table.js";
import { withWarnings } from "../../warnings.js";

export async function list(invocation: Invocation): Promise<void> {
  const installed = await workspaceOf(invocation).then(discoverPredicates, () => []);
  const library = readLibrary().map(({ name, about, settings }) => ({ name, about, settings }));
  if (invocation.options.json) return printJson({ installed: installed.map(({ name }) => name), library });
  const rows = library.map(({ name, about, settings }) => [
    name,
    `${about.replace(/\. .*/, ".")}\n${paint("dim", settings.map((each) => `${each.name}=${each.value || "…"}`).join(" "))}`,
  ]);
  print(...table(rows), "", "Add one: heartbeat predicate add http-health url=https://example.com");
  if (installed.length > 0)
    print(paint(undefined, `In this workspace: ${installed.map(({ name }) => name).join(", ")}`));
}

async function addAndSay(workspace: Workspace, name: string, pairs: string[], as?: string): Promise<void> {
  const { file, ended } = await addPredicate(withWarnings(workspace), name, pairs, as);
  print(
    `Added predicates/${file}.${ended ? ` The routine ${ended} is cancelled; "heartbeat retry ${ended}" brings it back.` : ""}`,
    `Try it: heartbeat predicate test ${file}`,
  );
}

async function startTrial(workspace: Workspace, id: string, seen?: string): Promise<void> {
  await approveItem(withWarnings(workspace), id, { seen });
  print(paint(undefined, (await showItem(workspace, id)).result ?? ""), "Try it: heartbeat check");
}

export async function add(invocation: Invocation<{ as?: string; gate?: string }>): Promise<void> {
  const [name = "", ...pairs] = invocation.args;
  const { as, gate } = invocation.options;
  const workspace = await workspaceOf(invocation);
  const proposed = gate === undefined && pairs.length === 0 && proposalHolding(workspace, name);
  if (proposed) return startTrial(workspace, proposed);
  if (gate === undefined) return addAndSay(workspace, name, pairs, as);
  const { path, title } = await addGate(withWarnings(workspace), gate, name, pairs, as);
  print(
    paint(undefined, `Added ${path}. "${title}" now runs only when that finds something.`),
    "Try it: heartbeat check",
  );
}

async function writeGate(workspace: Workspace, routine: string, wish: string): Promise<void> {
  const id = await withLiveLine(
    () => "Writing the gate",
    () => proposeGateNow(withLog(workspace), routine, wish),
  );
  const { cost, mark } = await showItem(workspace, id);
  print(
    paint(undefined, readText(workspace, planFile(id)) ?? ""),
    "",
    `A model drafted this, for ${dollars(cost)}. It has not been run. Once approved, it runs as you at each of the routine's slots. The agent runs beside it until the two have agreed for long enough.`,
  );
  if (await confirm("Start its trial?")) await startTrial(workspace, id, mark ?? undefined);
  else print(`Nothing was installed. You may edit ${planFile(id)}. To start the trial: heartbeat approve ${id}`);
}

export async function write(invocation: Invocation<{ routine?: string }>): Promise<void> {
  const workspace = await stoppableWorkspaceOf(invocation);
  const { routine } = invocation.options;
  if (routine !== undefined) return writeGate(workspace, routine, invocation.args.join(" "));
  const draft = await withLiveLine(
    () => "Writing the script",
    () => draftPredicate(withLog(workspace), invocation.args.join(" ")),
  );
  print(
    paint(undefined, draft.script),
    paint(undefined, draft.explanation),
    "",
    `A model wrote this, for ${dollars(draft.cost)}. It has not been run. Once installed, it runs as you at every pulse.`,
  );
  if (await confirm(`Install it as predicates/${draft.name}.sh?`)) await addAndSay(workspace, draft.name, []);
  else print(`Nothing was installed. To install exactly this: heartbeat predicate add ${draft.name}`);
}

const ROUTES = { triage: "triage judges it", queue: "it becomes an item", notify: "you get a message" };

function predicateNamed(workspace: Workspace, given = ""): Predicate {
  const typed = given.replace(/^.*predicates\//, "");
  const predicates = discoverPredicates(workspace);
  const names = predicates.map(({ name }) => name);
  const fitting = names.includes(typed) ? [typed] : names.filter((name) => name.replace(/\.\w+$/, "") === typed);
  if (fitting.length > 1) refuse("usage", `"${typed}" fits ${fitting.join(" and ")}.`, "Name one in full.");
  const remedy = names.length > 0 ? didYouMean(typed, names) : 'See "heartbeat predicate list".';
  return (
    predicates.find(({ name }) => name === fitting[0]) ?? refuse("usage", `There is no predicates/${typed}.`, remedy)
  );
}

export async function remove(invocation: Invocation): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const predicate = predicateNamed(workspace, invocation.args[0]);
  const { commit, findings, alerts, items } = await withLiveLine(
    () => "Waiting for the pulse and triage to finish",
    () => removePredicate(withLog(workspace), predicate),
  );
  const file = shellQuote(`predicates/${predicate.name}`);
  const lines = [
    `Removed ${file} and its state.`,
    alerts > 0 && `${count(alerts, "alert")} ended.`,
    findings > 0 && `${count(findings, "waiting finding is", "waiting findings are")} recorded as ignored.`,
    items.length > 0 && `Its open items stay. To drop them: heartbeat cancel ${items.join(" ")}`,
    `To get the script back: git checkout ${commit} -- ${file}`,
  ];
  print(...lines.flatMap((line) => (line ? paint(undefined, line) : [])));
}

export async function test(invocation: Invocation): Promise<void> {
  const workspace = await stoppableWorkspaceOf(invocation);
  const predicate = predicateNamed(workspace, invocation.args[0]);
  const began = performance.now();
  const result = await withLiveLine(
    () => predicate.name,
    () => testPredicate(workspace, predicate),
  );
  const { name, header } = predicate;
  process.exitCode = result.state === "broken" ? 1 : 0;
  if (invocation.options.json) return printJson({ name, header, ...result });

  print(
    `${paint(undefined, name)}  ${paint(COLOURS[result.state], result.state)}  in ${formatDuration(performance.now() - began)}, of ${formatDuration(header.timeout)} allowed`,
  );
  if (result.state === "broken") print(paint(undefined, `  ${result.cause}`));
  if (result.state !== "work") return;
  print(
    `  ${count(result.findings.length, header.findings === "kinds" ? "kind" : "finding")}. When one is new, ${ROUTES[header.route]}${header.run ? `, and its item runs: ${paint(undefined, header.run)}` : "."}`,
  );
  const mutes = activeMutes(workspace);
  for (const { key, evidence, kind } of result.findings.slice(0, 20)) {
    const isMuted = mutedVerdict(mutes, {
      predicate: name,
      source: formatSource({ kind: "predicate", name, key }),
      evidence,
      policy: header,
    });
    const rows = [
      ...(key === undefined ? [] : [kind ? ["kind", clip(kind.template, 200)] : ["key", key]]),
      [isMuted ? "muted" : "evidence", clip(evidence.replace(`${key}\t`, ""), 600)],
    ];
    print(
      "",
      ...table(
        rows.map(([label = "", text = ""]) => [paint("dim", label), paint(undefined, text)]),
        "  ",
      ),
    );
  }
}
