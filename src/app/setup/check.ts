import { statSync } from "node:fs";
import { join } from "node:path";
import { discoverPredicates, type Predicate } from "../../adapters/predicates/discover.js";
import { gateScripts, tryGateScript } from "../../adapters/predicates/gate.js";
import { readPulseMemory } from "../../adapters/predicates/memory.js";
import type { PredicateResult } from "../../adapters/predicates/result.js";
import { tryPredicate } from "../../adapters/predicates/run.js";
import { isOpen } from "../../queue/format/item.js";
import { itemsAndRoutines, placeProblem, strayWarnings } from "../../queue/format/parse.js";
import { readNextSteps } from "../../queue/readiness/read-next-steps.js";
import { routineId } from "../../queue/readiness/routines.js";
import { readSnapshot, usableSnapshot } from "../../queue/store/snapshot.js";
import { isoTime, problemsOf } from "../../queue/views/items.js";
import { stoppedAs } from "../../queue/views/routines.js";
import { explain, HeartbeatError } from "../../system/error.js";
import { isThisHost } from "../../system/host-name.js";
import { doubtInSchedule, parseSchedule, type Schedule, slotsAfter } from "../../system/time/schedule.js";
import { inEnglish } from "../../system/time/schedule-english.js";
import { doubtWarning } from "../../system/time/time-of-day.js";
import { refuseUnfinished } from "../../workspace/git/git.js";
import { unknownChannel } from "../../workspace/settings/channel-settings.js";
import { profileNames, readProfile } from "../../workspace/settings/profiles.js";
import { channelNames, DIGEST_ONLY } from "../../workspace/terms.js";
import type { Workspace } from "../../workspace/workspace.js";
import { muteWarnings } from "./check-mutes.js";
import { checkProfiles } from "./check-profiles.js";
import { outdatedScriptWarnings } from "./outdated-scripts.js";

export interface CheckReport {
  ok: boolean;
  errors: string[];
  warnings: string[];
  items: number;
  timezone: string | null;
  schedules: { name: string; english: string; next: (string | null)[] }[];
  predicates: ({ name: string } & PredicateResult)[];
}

function addSchedule(workspace: Workspace, report: CheckReport, name: string, schedule: Schedule): void {
  const slots = slotsAfter(schedule, workspace.now(), report.timezone ?? "UTC");
  report.schedules.push({
    name,
    english: inEnglish(schedule),
    next: Array.from({ length: 5 }, () => isoTime(slots.next().value)),
  });
}

function checkFile(workspace: Workspace, report: CheckReport): void {
  const snapshot = readSnapshot(workspace);
  const { queue, settings } = snapshot;
  const defects = readNextSteps(workspace, snapshot).filter(({ defect, item }) => defect && item.problems.length === 0);
  report.errors = report.errors.concat(
    problemsOf(queue),
    defects.map(({ item, note = "" }) =>
      note.startsWith("HEARTBEAT.md:") ? note : placeProblem({ line: item.layout.start + 1, message: note }),
    ),
  );
  report.warnings.push(...snapshot.warnings, ...strayWarnings(queue));
  report.warnings.push(...muteWarnings(workspace), ...outdatedScriptWarnings(workspace));
  const choices = [
    ...itemsAndRoutines(queue)
      .filter(isOpen)
      .map(({ notify, layout }) => [`HEARTBEAT.md:${layout.start + 1}`, notify]),
    ...discoverPredicates(workspace).map(({ name, header }) => [`predicates/${name}`, header.notify]),
    ...Object.entries(settings.sources).map(([name, { notify }]) => [`sources.${name}`, notify]),
  ];
  for (const [place, notify] of choices) {
    const problem = notify !== DIGEST_ONLY && unknownChannel(settings, channelNames(notify) ?? []);
    if (problem)
      report.warnings.push(`${place}: notify ${problem} Until then its messages go to the default channels.`);
  }
  Object.assign(report, { items: queue.items.length, timezone: settings.timezone });
  addSchedule(workspace, report, "The pulse", settings.schedule);
  addSchedule(workspace, report, "The digest", {
    kind: "cron",
    pattern: `${settings.digest.at.minute} ${settings.digest.at.hour} * * *`,
  });
  for (const routine of queue.routines) {
    const { title, every, layout } = routine;
    if (every && !stoppedAs(routine)) addSchedule(workspace, report, title, parseSchedule(every));
    if (stoppedAs(routine) === "parked")
      report.warnings.push(
        `HEARTBEAT.md:${layout.start + 1}: this routine is parked. Remove its "status" to start it.`,
      );
  }
}

export function testPredicate(workspace: Workspace, predicate: Predicate): Promise<PredicateResult> {
  const lastRun = readPulseMemory(workspace).predicates[predicate.name]?.lastRun;
  return tryPredicate(workspace, predicate, { purpose: "check", lastRun });
}

/** Validates the workspace and tries each predicate. Nothing is spooled, queued or committed. */
export async function checkWorkspace(workspace: Workspace): Promise<CheckReport> {
  const report: CheckReport = {
    ok: false,
    errors: [],
    warnings: [],
    items: 0,
    timezone: null,
    schedules: [],
    predicates: [],
  };
  const noting = async (examine: () => unknown, place = ""): Promise<void> => {
    try {
      await examine();
    } catch (error) {
      if (!(error instanceof HeartbeatError)) throw error;
      report.errors.push(place + explain(error));
    }
  };
  await noting(() => checkFile(workspace, report));
  await noting(() => refuseUnfinished(workspace));
  const secretsMode = statSync(join(workspace.dir, ".env"), { throwIfNoEntry: false })?.mode ?? 0;
  if (secretsMode & 0o077) report.warnings.push(".env can be read by other users. Run: chmod 600 .env");

  const predicates = discoverPredicates(workspace).filter(({ header }) => isThisHost(workspace.env, header.host));
  for (const { name, header } of predicates) {
    const { every, agent } = header;
    const place = `predicates/${name}: every `;
    if (every)
      await noting(() => {
        addSchedule(workspace, report, name, parseSchedule(every));
        const doubt = doubtInSchedule(every);
        if (doubt) report.warnings.push(place + doubtWarning(every, doubt));
      }, place);
    if (agent) await noting(() => readProfile(workspace, agent), `predicates/${name}: `);
  }
  for (const routine of usableSnapshot(workspace)?.queue.routines ?? []) {
    if (!routine.gate || !isOpen(routine) || !isThisHost(workspace.env, routine.host)) continue;
    const line = (routine.layout.fields.gate?.start ?? 0) + 1;
    for (const script of gateScripts(workspace, routineId(routine), routine.gate)) {
      const result = await tryGateScript(workspace, script);
      if (result.state === "broken")
        report.errors.push(placeProblem({ line, message: `the gate is broken. ${result.cause}` }));
    }
  }
  const snapshot = report.timezone === null ? undefined : readSnapshot(workspace);
  const profiles = checkProfiles(workspace, snapshot?.settings, [
    ...(snapshot ? [...snapshot.queue.items.filter(isOpen), ...snapshot.queue.routines].filter(({ run }) => !run) : []),
    ...predicates.map(({ header }) => header).filter(({ agent }) => agent),
  ]);
  // An item that is held for it has said the same.
  report.errors.push(...profiles.errors.filter((error) => !report.errors.some((said) => said.endsWith(error))));
  report.warnings.push(...profiles.warnings);
  for (const { agent, layout } of snapshot?.queue.routines ?? []) {
    const line = (layout.fields.agent ?? layout).start + 1;
    if (agent && !profileNames(workspace).includes(agent))
      await noting(() => readProfile(workspace, agent), `HEARTBEAT.md:${line}: `);
  }
  report.predicates = await Promise.all(
    predicates.map(async (predicate) => ({ name: predicate.name, ...(await testPredicate(workspace, predicate)) })),
  );
  return { ...report, ok: report.errors.length === 0 && report.predicates.every(({ state }) => state !== "broken") };
}
