import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { nameProcess } from "../../../src/system/processes/processes.ts";
import { service } from "../../support/services.ts";
import { gate, start, workspace } from "../../support/space.ts";
import { BIN } from "../../support/tools.ts";

test("doctor tries the chain without the shell's variables, and names the account and each remedy", async () => {
  const server = await service("ntfy");
  const space = await workspace({
    model: {},
    settings: `notify: ${server.setting}`,
    env: { ONLY_IN_SHELL: "yes" },
    predicates: { "needy.sh": '[ -n "$ONLY_IN_SHELL" ] || exit 9' },
  });
  const diagnose = async (...flags) =>
    Object.fromEntries(
      (await space.json("doctor", ...flags)).checks.map(({ subject, state, text }) => [subject, `${state}: ${text}`]),
    );
  expect(await diagnose("--offline")).toMatchObject({
    git: expect.stringMatching(/^ok/),
    scheduler: expect.stringMatching(/^failed.*heartbeat install/),
    "needy.sh": expect.stringMatching(/^failed.*put that in .env/),
    claude: expect.stringMatching(/^failed.*no login/),
  });
  expect([space.model.requests, server.received]).toEqual([[], []]);

  space.write(
    ".env",
    ["ONLY_IN_SHELL", "ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL"].map((name) => `${name}=${space.env[name]}\n`).join(""),
  );
  await space.pulse();
  expect(await diagnose()).toMatchObject({
    "needy.sh": "ok: quiet",
    "last pulse": expect.stringMatching(/^ok/),
    claude: expect.stringMatching(/^ok: haiku answered for \$0.*bills the API key in ANTHROPIC_API_KEY/),
    ntfy: "ok: a test message was accepted",
  });
  expect([space.model.requests.length, server.received.length]).toEqual([1, 1]);
});

test("run pulses on its schedule beside a long worker, and stops cleanly on SIGTERM", async () => {
  const space = await workspace({ settings: 'schedule: "* * * * *"' });
  const held = gate(space);
  await space.add("Long", { run: held.command });
  const run = space.cli("run");
  await expect.poll(() => space.journal("pulse"), { timeout: 100_000, interval: 500 }).toHaveLength(2);
  await expect.poll(held.pids).toHaveLength(1);
  run.child.kill("SIGTERM");
  expect(await run).toMatchObject({ code: 0, stdout: expect.stringMatching(/Started .*Stopped /s), stderr: "" });
  expect([held.pids().map(nameProcess), await space.item("Long")]).toMatchObject([
    [undefined],
    { status: "ready", attempts: 0 },
  ]);
});

test("logs --follow prints what is logged from then on", async () => {
  const space = await workspace();
  await space.cli("add", "Earlier");
  const logs = space.cli("logs", "--follow");
  await expect.poll(() => logs.output.stdout).toContain("Earlier");
  await space.cli("add", "Later");
  await expect.poll(() => logs.output.stdout).toContain("Later");
  logs.child.kill("SIGINT");
  expect((await logs).stdout.match(/Earlier · by the owner/g)).toHaveLength(1);
});

test("bash completes commands, flags and ids", async () => {
  const space = await workspace({ queue: "- One\n  - id: k3f9" });
  symlinkSync(BIN, `${space.root}/bin/heartbeat`);
  const completing = async (...words) => {
    const script =
      'eval "$(heartbeat completion bash)"; COMP_WORDS=(heartbeat "$@"); COMP_CWORD=$#; _heartbeat; echo "$' +
      '{COMPREPLY[*]}"';
    return (await start("bash", ["-c", script, "-", ...words], { cwd: space.dir, env: space.env })).stdout.trim();
  };
  expect([
    await completing("sta"),
    await completing("tick", "--d"),
    await completing("why", "k"),
    await completing("add", "--agent", "ed"),
  ]).toEqual(["status", "--dry-run", "k3f9", "editorial"]);
});
