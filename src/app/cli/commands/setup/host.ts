import * as host from "../../../../adapters/schedulers/install.js";
import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { count } from "../../../../system/text/text.js";
import { inEnglish } from "../../../../system/time/schedule-english.js";
import { doctor as diagnose } from "../../../setup/doctor.js";
import { type Invocation, stoppableWorkspaceOf, workspaceOf } from "../../invocation.js";
import { withLiveLine } from "../../narrate.js";
import { paint, print, printJson, warn } from "../../print.js";
import { table } from "../../table.js";

export async function install(invocation: Invocation<{ scheduler?: string; print?: boolean }>): Promise<void> {
  const workspace = await workspaceOf(invocation);
  const { settings } = readSnapshot(workspace);
  const planned = await host.planInstallation(workspace, settings, invocation.options.scheduler);
  const files = Object.entries(planned.files);
  if (invocation.options.print) {
    return print(
      files
        .map(([path, text]) => (files.length > 1 ? `# ${path}\n${text}` : text))
        .join("\n")
        .trimEnd(),
    );
  }
  const { obstacles, replaced } = await host.install(workspace, planned);
  const { schedule } = settings;
  print(
    `Installed in ${planned.scheduler}. ${inEnglish(schedule)}, it runs a pulse in ${workspace.dir}.`,
    ...(replaced ? [`The entry for its old place, ${replaced}, is removed.`] : []),
    'Next: "heartbeat doctor" tries it as the scheduler will.',
  );
  for (const obstacle of obstacles) warn(obstacle);
  const hostZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (planned.entry.times.hour && planned.scheduler !== "systemd" && planned.entry.zone !== hostZone) {
    warn(
      `${planned.scheduler} reads the hours of "schedule" in the host's zone, ${hostZone}, and not in ${planned.entry.zone}.`,
    );
  }
}

export async function uninstall(invocation: Invocation): Promise<void> {
  const removed = await host.uninstall(await workspaceOf(invocation));
  print(
    removed.length > 0
      ? `Removed from ${removed.join(" and ")}. Running work finishes; "heartbeat kill" ends it.`
      : "No scheduler has an entry for this workspace.",
  );
}

/** What the launcher starts after a change to the settings. It is no command for people, so the help leaves it out. */
export async function prepareAlarm(invocation: Pick<Invocation, "dir">): Promise<void> {
  host.prepareAlarm(await workspaceOf(invocation));
}

const COLOURS = { ok: "green", warning: "yellow", failed: "red" } as const;

export async function doctor(invocation: Invocation<{ offline?: boolean }>): Promise<void> {
  const workspace = await stoppableWorkspaceOf(invocation);
  const checks = await withLiveLine(
    () => "Trying the chain",
    () => diagnose(workspace, invocation.options.offline ?? false),
  );
  const failed = checks.filter(({ state }) => state === "failed").length;
  process.exitCode = failed > 0 ? 1 : 0;
  if (invocation.options.json) return printJson({ ok: failed === 0, checks });
  print(failed > 0 ? paint("red", `${count(failed, "thing")} to fix`) : paint("green", "All is in order"));
  print(
    ...table(
      checks.map(({ subject, state, text }) => [
        paint(COLOURS[state], state),
        paint(undefined, subject),
        paint(undefined, text),
      ]),
      "  ",
    ),
  );
}
