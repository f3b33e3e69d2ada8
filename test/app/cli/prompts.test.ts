import { cpSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withRemote } from "../../support/machines.ts";
import { folder, start, workspace } from "../../support/space.ts";
import { ROOT } from "../../support/tools.ts";

/** Another installation, whose prompts each have one more line. */
function install(space, version) {
  const copy = folder(join(space.root, version), space.env);
  for (const name of ["dist", "prompts"]) cpSync(join(ROOT, name), copy.path(name), { recursive: true });
  copy.write("package.json", JSON.stringify({ version }));
  for (const name of ["tick", "triage", "plan", "reflect", "agents/research"])
    copy.write(`prompts/${name}.md`, `${copy.read(`prompts/${name}.md`)}Added in ${version}.\n`);
  copy.write("prompts/agents/added.md", "A new profile.\n");
  return ({ dir, env }, ...args) =>
    start(process.execPath, [copy.path("dist/heartbeat.cjs"), "-C", dir, ...args], { env });
}

const statesOf = ({ files }) => Object.fromEntries(files.map(({ file, state }) => [file.slice(8), state]));

test("after an upgrade, unchanged prompts follow and the owner's stay", async () => {
  const space = await workspace();
  const newer = install(space, "90.0.0");
  space.write("prompts/triage.md", `\ufeff${space.read("prompts/triage.md").replaceAll("\n", "\r\n")}`);
  space.write("prompts/plan.md", "Mine.\n");
  space.write("elsewhere.md", space.read("prompts/reflect.md"));
  for (const name of ["reflect.md", "agents/research.md"]) rmSync(space.path(`prompts/${name}`));
  symlinkSync("../elsewhere.md", space.path("prompts/reflect.md"));

  const before = [space.git("status", "--porcelain"), space.commits()];
  expect(statesOf(JSON.parse((await newer(space, "prompts", "--json")).stdout))).toMatchObject({
    "tick.md": "outdated",
    "triage.md": "outdated",
    "plan.md": "changed",
    "reflect.md": "linked",
    "constitution.md": "current",
    "agents/research.md": "removed",
    "agents/added.md": "new",
  });
  expect((await newer(space, "prompts", "diff")).stdout).toContain("-Added in 90.0.0.\n+Mine.\n");
  expect([space.git("status", "--porcelain"), space.commits()]).toEqual(before);

  await newer(space, "tick");
  expect(space.git("show", "HEAD:prompts/tick.md")).toContain("Added in 90.0.0.");
  expect(space.read("prompts/triage.md")).toContain("Added in 90.0.0.\r\n");
  expect(space.read("prompts/reflect.md")).not.toContain("Added in");
  expect(space.read("prompts/plan.md")).toBe("Mine.\n");
  expect(["added", "research"].map((name) => space.exists(`prompts/agents/${name}.md`))).toEqual([true, false]);

  const { kept } = JSON.parse((await newer(space, "prompts", "reset", "plan", "--json")).stdout);
  expect(space.read(kept.slice(space.dir.length))).toBe("Mine.\n");
  await install(space, "100.0.0")(space, "prompts", "update");
  expect(space.read("prompts/plan.md")).toContain("Added in 100.0.0.");
});

test("hosts that sync settle on the newest prompts", async () => {
  const { host: space, clone } = await withRemote();
  const other = clone("other");
  const [middle, newest] = [install(space, "90.0.0"), install(space, "100.0.0")];
  expect(await newest(other, "tick")).toMatchObject({ code: 0 });
  expect(await middle(space, "tick")).toMatchObject({ code: 0 });
  expect(space.read("prompts/tick.md")).toContain("Added in 100.0.0.");
  expect(space.git("log", "--format=%s", "--grep=Update the prompts")).toBe("Update the prompts to heartbeat 100.0.0");
  expect(statesOf(await space.json("prompts"))).toMatchObject({ "tick.md": "newer", "agents/added.md": "own" });
});

test("a prompt from before the record was kept is recognised", async () => {
  const space = await workspace();
  const shipped = space.read("prompts/triage.md");
  rmSync(space.path("prompts/.shipped.json"));
  cpSync(join(ROOT, "test/fixtures/first-triage-prompt.md"), space.path("prompts/triage.md"));
  await space.tick();
  expect(space.read("prompts/triage.md")).toBe(shipped);
});

test("two hosts' updates merge, and the owner's edit beats both", async () => {
  const { host, clone } = await withRemote();
  const other = clone("other");
  host.write("prompts/plan.md", "Mine.\n");
  host.commit();
  await install(host, "90.0.0")(host, "prompts", "update");
  await install(host, "100.0.0")(other, "tick");
  expect(await host.cli("sync")).toMatchObject({ code: 0 });
  expect(host.read("prompts/plan.md")).toBe("Mine.\n");
  expect(host.read("prompts/tick.md")).toBe(other.read("prompts/tick.md"));
  expect(statesOf(await host.json("prompts"))).toMatchObject({ "tick.md": "newer", "plan.md": "changed" });
});
