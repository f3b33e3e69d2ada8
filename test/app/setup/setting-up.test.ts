// biome-ignore-all lint/suspicious/noTemplateCurlyInString: settings name their variables so
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { doctor } from "../../../src/app/setup/doctor.ts";
import { folder, HOUR, spaceAt, workspace } from "../../support/space.ts";

test("pulse --exit-code tells quiet, work and broken apart, and leaves its findings for the next pulse", async () => {
  const space = await workspace({ predicates: { "a.sh": 'cat found 2>/dev/null && exit 1; exit "$(cat code)"' } });
  const pulse = () => space.cli("pulse", "--exit-code");
  space.write("code", "0");
  expect(await pulse()).toEqual({ code: 0, stdout: "", stderr: "" });
  space.write("found", "disk full\n");
  expect(await pulse()).toEqual({ code: 1, stdout: "a.sh: disk full\n", stderr: "" });
  rmSync(space.path("found"));
  space.write("code", "3");
  expect(await pulse()).toMatchObject({ code: 2, stderr: expect.stringContaining("a.sh is broken") });
  expect((await space.cli("-C", space.root, "pulse", "--exit-code")).code).toBe(2);

  expect(await space.journal("verdict")).toEqual([]);
  expect((await space.pulse()).reasons).toContain("findings");
  expect(await space.journal("verdict")).toHaveLength(1);
});

test("a removed predicate leaves no state, alert or waiting finding, and git has its last version", async () => {
  const space = await workspace();
  space.script("predicates/a.sh", 'cd "$HEARTBEAT_STATE"; [ -e seen ] && exit 3; touch seen; echo full; exit 1');
  for (const code of [1, 2]) expect((await space.cli("pulse", "--exit-code")).code).toBe(code);

  const { stdout } = await space.cli("predicate", "remove", "a");
  expect(stdout).toContain("1 alert ended.\n1 waiting finding is recorded as ignored.");
  expect(await space.journal("verdict")).toMatchObject([{ verdict: "ignore", reason: "Its predicate was removed" }]);
  expect(await space.status()).toMatchObject({ healthy: true, spooled: 0, predicates: [] });
  expect(space.git("status", "--porcelain")).toBe("");

  space.git(.../git (checkout .*)/.exec(stdout)[1].split(" "));
  expect((await space.cli("pulse", "--exit-code")).stdout).toBe("a.sh: full\n");
});

test("pause takes a span, also when the settings are broken", async () => {
  const space = await workspace({ settings: "concurrency: many" });
  expect((await space.cli("pause", "2h")).code).toBe(0);
  const { since, until } = (await space.status()).paused;
  expect(Date.parse(until) - Date.parse(since)).toBe(2 * HOUR);
});

test("launchd is given time to drop the old job, and doctor passes until the first pulses are missed", async () => {
  const space = await workspace({ name: "home/Documents/agents" });
  folder(space.root, space.env).script(
    "bin/launchctl",
    `cd "$HOME"
case $1 in
  print) [ -e loaded ] || exit 113 ;;
  bootout) mv loaded leaving || exit 3 ;;
  bootstrap)
    if [ -e loaded ] || rm leaving 2>/dev/null; then echo "Bootstrap failed: 5: Input/output error" >&2; exit 5; fi
    touch loaded ;;
esac`,
  );
  for (const _ of ["first", "again"]) {
    const installed = await space.cli("install", "--scheduler", "launchd");
    expect(installed).toMatchObject({ code: 0, stderr: expect.stringContaining("is in Documents") });
  }
  const failures = async () =>
    (await doctor(await space.open(), true)).flatMap(({ subject, state }) => (state === "failed" ? subject : []));
  expect(await failures()).toEqual([]);
  space.advance(HOUR);
  expect(await failures()).toEqual(["last pulse"]);
});

test("a laptop's clone adds and reads with no .env, sees the host's results, and is healthy", async () => {
  const host = await workspace({
    settings: 'sync: origin\nnotify: [{ type: email, name: mail, default: no, url: "${SMTP}", to: "${TO}" }]',
    files: { ".env": "SMTP=smtp://127.0.0.1:1\nTO=owner@example.com\n" },
  });
  const remote = join(host.root, "remote.git");
  host.git("clone", "--bare", ".", remote);
  host.git("remote", "add", "origin", remote);
  host.git("clone", remote, join(host.root, "laptop"));
  const laptop = spaceAt(join(host.root, "laptop"), host.env);

  const added = await laptop.cli("add", "hello", "--run", "echo hi");
  expect(added).toMatchObject({ code: 0, stderr: "" });
  await host.tick();
  expect(await laptop.json("list")).toMatchObject([{ title: "hello", status: "done" }]);
  expect((await laptop.cli("doctor")).code).toBe(0);
  expect((await laptop.cli("tick")).stderr).toContain("needs SMTP");

  renameSync(remote, `${remote}.away`);
  expect(await laptop.cli("status")).toMatchObject({ code: 0, stderr: expect.stringContaining("out of date") });
});
