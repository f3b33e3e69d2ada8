import { expect, test } from "vitest";
import { withRemote } from "../../support/machines.ts";
import { gate } from "../../support/space.ts";

test("a pause of all hosts, typed in a clone with a broken file and no .env, holds until any host resumes all", async () => {
  const { host, clone } = await withRemote({
    settings: `notify: { type: file, path: "\${TOLD}" }`,
    env: { TOLD: "../told" },
  });
  const laptop = clone("laptop");
  await laptop.add("Sweep", { run: "true", host: "host" });
  delete laptop.env.TOLD;
  laptop.edit((text) => `${text}\n<<<<<<< HEAD\n`);
  expect((await laptop.cli("pause", "--all")).stdout).toContain("Every other host follows");
  await host.pulse();
  expect([(await host.item("Sweep")).status, (await host.status()).paused.all]).toEqual(["waiting", true]);

  host.online(false);
  await host.pulse();
  expect(await host.cli("resume")).toMatchObject({ code: 1, stderr: expect.stringContaining("resume --all") });
  expect((await host.item("Sweep")).status).toBe("waiting");

  host.online(true);
  await laptop.cli("resume", "--all");
  await host.pulse();
  expect([(await host.item("Sweep")).status, (await laptop.status()).paused]).toEqual(["done", null]);
});

test("a kill of all hosts ends another host's running work, with no attempt used", async () => {
  const { host, clone } = await withRemote();
  const long = gate(host);
  await host.add("Long", { run: long.command });
  const working = host.cli("tick");
  await expect.poll(() => long.pids()).toHaveLength(1);
  await clone("laptop").cli("kill", "--all");
  await host.cli("pulse", "--wait");
  await working;
  expect([await host.item("Long"), long.pids().length]).toMatchObject([{ status: "waiting", attempts: 0 }, 1]);
});

test("a branch made by hand pauses an idle host, and a push that fails leaves this host stopped and says so", async () => {
  const { host, remote } = await withRemote();
  await host.pulse({ times: 2 });
  remote.git("branch", "heartbeat-pause", "main");
  await host.pulse();
  expect((await host.status()).paused).toMatchObject({ all: true, until: null });
  remote.git("branch", "--delete", "heartbeat-pause");
  await host.pulse();
  expect((await host.status()).paused).toBeNull();

  host.online(false);
  expect(await host.cli("pause", "--all")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Only host is stopped"),
  });
  expect((await host.status()).paused).not.toBeNull();
});
