import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { hostsZoneName } from "../../system/time/zone-name.js";
import { succeeded } from "../../workspace/run-program.js";
import type { SchedulerEntry } from "../../workspace/state/shapes.js";
import { resolvePath, type Workspace } from "../../workspace/workspace.js";
import { entryName, type Scheduler } from "./entry.js";
import { installFiles, readFiles, removeFiles } from "./entry-files.js";
import { hostCommand, tryHostCommand } from "./host-command.js";

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

function unitPaths(workspace: Workspace, name = entryName(workspace)): [service: string, timer: string] {
  const base = join(resolvePath(workspace, workspace.env.XDG_CONFIG_HOME || "~/.config"), "systemd", "user", name);
  return [`${base}.service`, `${base}.timer`];
}

function quoted(word: string): string {
  return `"${word.replaceAll('"', '\\"').replaceAll("%", "%%")}"`;
}

function calendarOf({ times: { minute, hour, day, month, weekday }, zone }: SchedulerEntry): string {
  const list = (values: number[] | undefined): string =>
    values?.map((value) => String(value).padStart(2, "0")).join(",") ?? "*";
  const days = weekday ? `${weekday.map((number) => WEEKDAYS[number]).join(",")} ` : "";
  return `${days}*-${list(month)}-${list(day)} ${list(hour)}:${list(minute)}:00${hour || day || month || weekday ? ` ${hostsZoneName(zone)}` : ""}`;
}

function render(workspace: Workspace, entry: SchedulerEntry): Record<string, string> {
  const [service, timer] = unitPaths(workspace);
  const unit = `[Unit]\nDescription=heartbeat for ${entry.dir.replaceAll("%", "%%")}\n`;
  return {
    [service]: `${unit}
[Service]
Type=oneshot
ExecStart=${entry.command.map((word) => quoted(word).replaceAll("$", "$$$$")).join(" ")}
Environment=${Object.entries(entry.env)
      .map((pair) => quoted(pair.join("=")))
      .join(" ")}
# The later stages go on after the pulse has returned.
KillMode=process
`,
    [timer]: `${unit}
[Timer]
OnCalendar=${calendarOf(entry)}
AccuracySec=1s
Persistent=true

[Install]
WantedBy=timers.target
`,
  };
}

const systemctl = (...args: string[]): [string, ...string[]] => ["systemctl", "--user", ...args];

export const systemd: Scheduler = {
  isAvailable: async (workspace) => succeeded((await tryHostCommand(workspace, systemctl("show-environment"))).ending),
  render,
  installed: async (workspace, name) => readFiles(unitPaths(workspace, name)),
  install: (workspace, entry) =>
    installFiles(render(workspace, entry), async () => {
      await hostCommand(workspace, systemctl("daemon-reload"));
      await hostCommand(workspace, systemctl("enable", `${entryName(workspace)}.timer`));
      await hostCommand(workspace, systemctl("restart", `${entryName(workspace)}.timer`));
    }),
  async uninstall(workspace, name) {
    await tryHostCommand(workspace, systemctl("disable", "--now", `${name}.timer`));
    removeFiles(unitPaths(workspace, name));
    await tryHostCommand(workspace, systemctl("daemon-reload"));
  },
  async obstacle(workspace) {
    const { ending } = await tryHostCommand(workspace, systemctl("is-active", `${entryName(workspace)}.timer`));
    if (!succeeded(ending)) return 'The timer is not active. Run "heartbeat install --scheduler systemd" again.';
    const lingers = existsSync(`/var/lib/systemd/linger/${userInfo().username}`);
    return lingers ? undefined : 'The timer stops when you log out. Keep it going with "loginctl enable-linger".';
  },
};
