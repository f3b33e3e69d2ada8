import { expect, test } from "vitest";
import { readLibrary } from "../../../src/adapters/predicates/library.ts";
import { start, workspace } from "../../support/space.ts";
import { BIN, lacks } from "../../support/tools.ts";

const SCRIPT = "#!/bin/sh\ntouch ran\n[ -e flag ] || exit 0\necho The flag is up\nexit 1";
const model = (script = SCRIPT) => ({
  predicate: () => ({ name: "../Flag up", script, explanation: "It looks for the flag." }),
});

test("predicate add fills in settings as text, and predicate test shows how the pulse reads the result", async () => {
  const space = await workspace({ files: { "it's $(x)/file": "" } });
  expect(await space.cli("predicate", "add", "stale-backup")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("needs folder"),
  });
  expect(await space.cli("predicate", "add", "stale-backup", "folder=x", "hourz=2")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Its settings are folder, hours"),
  });
  await space.cli("predicate", "add", "stale-backup", "folder=it's $(x)", "route=notify", "--as", "photos");
  expect((await space.cli("predicate", "test", "photos")).stdout).toMatch(
    /^photos.sh {2}work.*you get a message.*written to it's \$\(x\) in 26 hours/s,
  );
  expect(space.git("show", "--name-only", "--format=%s")).toBe("Add the predicate photos.sh\n\npredicates/photos.sh");
  expect(await space.json("predicate", "list")).toMatchObject({
    installed: ["photos.sh"],
    library: { length: readLibrary().length },
  });
});

test("predicate new --routine shows the gate, and neither installs nor runs it until the owner adds it", async () => {
  const space = await workspace({ model: model(), routines: "- Look for the flag\n  - id: r1\n  - every: 0 0 1 1 *" });
  const { stdout } = await space.cli("predicate", "new", "--routine", "r1");
  const shown = await space.cli("show", /heartbeat approve (\w+)/.exec(stdout)[1]);
  for (const text of [stdout, shown.stdout]) expect(text).toContain(SCRIPT.replace(/^/gm, "    "));
  await space.pulse();
  expect([space.exists("gates"), space.exists("ran")]).toEqual([false, false]);
  expect((await space.cli("predicate", "add", "Flag-up")).stdout).toContain("on trial from the next slot");
  expect(await space.json("show", "r1")).toMatchObject({ gate: "gates/r1/", gateCheck: "trial" });
  await space.cli("check");
  expect([space.exists("ran"), space.model.requests.length]).toEqual([true, 1]);
});

test("a stored draft in place of a routine still ends that routine", async () => {
  const space = await workspace({ routines: "- Look for the flag\n  - id: r1\n  - every: 0 0 1 1 *" });
  const data = { name: "flag", script: SCRIPT, explanation: "", routine: "r1", cost: 0 };
  space.write(".heartbeat/drafts/flag.json", JSON.stringify({ version: 1, data }));
  expect((await space.cli("predicate", "add", "flag")).stdout).toContain("The routine r1 is cancelled");
  expect((await space.item("r1")).status).toBe("cancelled");
});

test.skipIf(lacks(process.platform !== "linux")).each([
  ["y", true],
  ["", false],
])("on a terminal, the answer %j decides", async (answer, isInstalled) => {
  const space = await workspace({ model: model() });
  const command = `(until grep -q 'y/N' ../screen 2>/dev/null; do sleep 0.1; done; echo ${answer}) | script -qfec 'node ${BIN} predicate new tell me when' ../screen`;
  const { code } = await start("/bin/sh", ["-c", command], { cwd: space.dir, env: space.env });
  expect([code, space.exists("predicates/Flag-up.sh")]).toEqual([0, isInstalled]);
});

test("a script with characters that a terminal would hide is refused", async () => {
  const space = await workspace({ model: model("#!/bin/sh\ntouch hidden #\r# harmless") });
  expect(await space.cli("predicate", "new", "tell me")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("invisible characters"),
  });
});
