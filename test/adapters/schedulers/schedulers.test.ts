import { parse } from "plist";
import { expect, test } from "vitest";
import { start, workspace } from "../../support/space.ts";
import { BIN, DEBIAN, lacksDebian, lacksRoot } from "../../support/tools.ts";

const NAME = "it's 100% $odd";

// Its own mounts and processes, so that the machine's crontabs are neither seen nor run, and the daemon ends with it.
const IN_PRIVATE = `set -e
for folder in /var/spool /run /etc/cron.d; do [ ! -d $folder ] || mount -t tmpfs tmpfs $folder; done
[ ! -e /etc/crontab ] || mount --bind /dev/null /etc/crontab
mkdir -p /var/spool/cron/crontabs
heartbeat() { node "$BIN" "$@"; }
printf '%s\\n' "HOME=$HOME" '# mine' '0 0 1 1 * echo other' | crontab -
crontab -l > ../before
heartbeat install > /dev/null 2>&1
heartbeat install > /dev/null 2>&1
crontab -l > ../installed
echo dropped > inbox/note.txt
cron -f &
until git log -1 --format=%s | grep -q ^Done; do sleep 1; done
heartbeat doctor --json > ../doctor || true
heartbeat uninstall
crontab -l > ../after`;

test.skipIf(lacksDebian || lacksRoot)(
  "Debian's cron fires the installed entry, and a dropped file ends as a committed, done item",
  async () => {
    const space = await workspace({ name: NAME, bundled: true, settings: 'schedule: "* * * * *"' });
    // The worker outlasts the pulse that cron started.
    space.write(
      "predicates/inbox-files.sh",
      space.read("predicates/inbox-files.sh").replace("timeout=60s", 'run="sleep 2; cut -f2"'),
    );
    const env = { ...space.env, BIN, PATH: `${space.env.PATH}:${DEBIAN}/usr/bin:${DEBIAN}/usr/sbin` };
    const flags = ["--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];
    expect(
      await start("unshare", [...flags, "timeout", "200", "sh", "-c", IN_PRIVATE], { cwd: space.dir, env }),
    ).toMatchObject({ code: 0, stderr: "" });

    expect(space.git("show", "HEAD:HEARTBEAT.md")).toMatch(/- \[x\] inbox-files: .*result: inbox\/note.txt/s);
    expect(space.lines("../installed")).toEqual([
      ...space.lines("../before"),
      expect.stringMatching(/^\* \* \* \* \* PATH=.* USER=root .* pulse # heartbeat-\w+$/),
    ]);
    expect(space.read("../after")).toBe(space.read("../before"));
    expect(JSON.parse(space.read("../doctor"))).toMatchObject({
      ok: true,
      checks: expect.arrayContaining([{ subject: "scheduler", state: "ok", text: "installed in cron" }]),
    });
  },
);

test.skipIf(lacksDebian).each(["*/5 * * * *", "0/20 8-17 * * mon-fri"])(
  "systemd-analyze accepts the units for %j",
  async (schedule) => {
    const space = await workspace({ name: NAME, settings: `schedule: "${schedule}"\ntimezone: Europe/Zurich` });
    const { stdout } = await space.cli("install", "--scheduler", "systemd", "--print");
    const units = Array.from(
      stdout.matchAll(/^# \/.*\/(heartbeat-\w+\.\w+)\n((?:(?!# \/).*\n)+)/gm),
      ([, name, text]) => {
        space.write(`../units/${name}`, text);
        return space.path(`../units/${name}`);
      },
    );
    const env = { ...space.env, XDG_RUNTIME_DIR: space.root };
    expect(await start("systemd-analyze", ["--user", "verify", ...units], { env })).toEqual({
      code: 0,
      stdout: "",
      stderr: "",
    });
    expect([units.length, stdout]).toEqual([
      2,
      expect.stringMatching(/100%% \$\$odd" "pulse"\n.*USER=.*KillMode=process/s),
    ]);
    expect(space.exists("../home/.config")).toBe(false);
  },
);

test("with no user manager, installing for systemd fails and leaves no units", async () => {
  const space = await workspace();
  expect(await space.cli("install", "--scheduler", "systemd")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Choose another with --scheduler"),
  });
  expect((await start("find", [space.env.HOME, "-type", "f"])).stdout).toBe("");
});

test("the launchd job is a valid property list that lets the later stages live on", async () => {
  const space = await workspace({ name: "a <b> & c", settings: "schedule: 20m" });
  expect(parse((await space.cli("install", "--scheduler", "launchd", "--print")).stdout)).toMatchObject({
    ProgramArguments: [
      "/bin/sh",
      "-c",
      expect.any(String),
      expect.stringMatching(/launcher.sh$/),
      process.execPath,
      BIN,
      "-C",
      space.dir,
      "pulse",
    ],
    EnvironmentVariables: { PATH: expect.stringContaining(`${space.root}/bin`), USER: expect.any(String) },
    StartCalendarInterval: [{ Minute: 0 }, { Minute: 20 }, { Minute: 40 }],
    AbandonProcessGroup: true,
  });
});

test.each([
  ["0/5 * * * *", /^\*\/5 \* \* \* \* /],
  ["2h", /^0 \*\/2 \* \* \* /],
  ["7m", /does not divide an hour/],
])("the schedule %j is put in cron's own terms, or refused", async (schedule, line) => {
  const { stdout, stderr } = await (await workspace({ settings: `schedule: "${schedule}"` })).cli(
    "install",
    "--scheduler",
    "cron",
    "--print",
  );
  expect(stdout + stderr).toMatch(line);
});
