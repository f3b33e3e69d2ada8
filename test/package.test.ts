import { cpSync, mkdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { folder, scratch, start } from "./support/space.ts";
import { ROOT } from "./support/tools.ts";

// npm keeps this machine's registry settings and cache. Whatever it installs runs in a scrubbed environment.
const npmEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/i.test(name)),
);

async function npm(cwd, env, ...args) {
  const result = await start("npm", args, { cwd, env: { ...npmEnv, npm_config_prefer_offline: "true", ...env } });
  expect(result.code, result.stderr).toBe(0);
  return result.stdout;
}

/** A repository of the files that a clone would have, uncommitted changes included. */
function freshClone({ root, env }) {
  const clone = folder(join(root, "clone"), env);
  const files = folder(ROOT, env)
    .git("-c", "safe.directory=*", "ls-files", "--cached", "--others", "--exclude-standard")
    .split("\n");
  for (const file of files.filter(folder(ROOT, env).exists)) {
    mkdirSync(dirname(clone.path(file)), { recursive: true });
    cpSync(join(ROOT, file), clone.path(file));
  }
  clone.git("init");
  clone.commit();
  return clone;
}

async function expectHello({ root, env }, bin) {
  const space = folder(join(root, "space"), env);
  mkdirSync(space.dir);
  const line = "heartbeat init && heartbeat add hello --run 'echo hi' && heartbeat tick";
  const { code, stderr } = await start("/bin/sh", ["-c", line], {
    cwd: space.dir,
    env: { ...env, PATH: `${bin}:${env.PATH}` },
  });
  expect([code, stderr]).toEqual([0, ""]);
  expect(space.git("show", "HEAD:HEARTBEAT.md")).toMatch(/## Done\n\n- \[x\] hello\n(.*\n)* {2}- result: hi\n/);
}

test("npm start is the only command a fresh clone needs, and the packed package works on its own", async () => {
  const place = scratch();
  const clone = freshClone(place);
  const said = await npm(clone.dir, { TMPDIR: place.root }, "start");
  expect(said).toMatch(
    /runner is "rules".*Nothing new.*Triage \(rules\): escalate.*apples\nfigs\npears.*1 done · \$0.00.*heartbeat init/s,
  );
  expect(clone.git("status", "--porcelain")).toBe("");

  const tarball = (await npm(clone.dir, {}, "pack", "--pack-destination", place.root)).trim().split("\n").at(-1);
  rmSync(clone.dir, { recursive: true });
  await npm(place.root, {}, "install", "--global", "--prefix", join(place.root, "global"), `./${tarball}`);
  await expectHello(place, join(place.root, "global", "bin"));
});

test("installed from a git URL, the command and the typed library work", async () => {
  const place = scratch();
  const project = folder(join(place.root, "project"), place.env);
  project.write("package.json", '{"type":"module"}');
  await npm(project.dir, {}, "install", `git+file://${freshClone(place).dir}`);
  await expectHello(place, project.path("node_modules/.bin"));

  project.write(
    "use.ts",
    `import { listItems, openWorkspace, type Status } from "heartbeat";
const statuses: Status[] = listItems(await openWorkspace("../space")).map((item) => item.status);
console.log(statuses.join());`,
  );
  const options = { cwd: project.dir, env: place.env };
  const flags = ["--strict", "--module", "nodenext", "--target", "es2022"];
  expect(await start(`${ROOT}node_modules/.bin/tsc`, [...flags, "use.ts"], options)).toMatchObject({
    code: 0,
    stdout: "",
  });
  expect((await start(process.execPath, ["use.js"], options)).stdout).toBe("done\n");
});

test("installed globally from a git URL, the command works", async () => {
  const place = scratch();
  await npm(
    place.root,
    {},
    "install",
    "--global",
    "--prefix",
    join(place.root, "global"),
    `git+file://${freshClone(place).dir}`,
  );
  await expectHello(place, join(place.root, "global", "bin"));
});
