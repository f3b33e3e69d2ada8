import { cpSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { schedulerProblems } from "../../../src/adapters/schedulers/problems.ts";
import { serve } from "../../support/serve.ts";
import { folder, spaceAt, start, workspace } from "../../support/space.ts";
import { BIN, ROOT } from "../../support/tools.ts";

const CRONTAB = 'if [ "$1" = -l ]; then cat "$HOME/table"; else cat > "$HOME/table"; fi';

/** A workspace with a stand-in crontab, and a way to run its line as cron would. */
async function scheduled(options = {}) {
  const space = await workspace({ name: "it's $odd", settings: "notify: { type: file, path: ../told }", ...options });
  const home = folder(space.env.HOME, space.env);
  space.script("../bin/crontab", CRONTAB);
  home.write("table", "");
  const fire = () =>
    start("/bin/sh", ["-c", home.lines("table")[0].replace(/^(\S+ ){5}/, "")], {
      env: { HOME: home.dir },
      cwd: home.dir,
    });
  const addPackage = (version) => {
    const place = home.path(`.nvm/versions/node/${version}/lib/node_modules/heartbeat`);
    for (const part of ["dist", "package.json"]) cpSync(join(ROOT, part), join(place, part), { recursive: true });
    return join(place, "dist/heartbeat.cjs");
  };
  const addNode = (version) =>
    home.script(
      `.nvm/versions/node/${version}/bin/node`,
      `[ "$1" != --version ] || exec echo ${version}\nexec ${process.execPath} "$@"`,
    );
  return {
    space,
    home,
    fire,
    addPackage,
    addNode,
    told: () =>
      folder(space.root, {})
        .lines("told")
        .filter((line) => /stopped/.test(line)),
  };
}

test("the entry outlasts an upgrade of Node, and says once when the package went with it", async () => {
  const { space, home, fire, addPackage, addNode, told } = await scheduled();
  const old = home.path(".nvm/versions/node/v20.0.0");
  await start(process.execPath, [addPackage("v20.0.0"), "install"], { cwd: space.dir, env: space.env });
  home.write("table", home.read("table").replace(` ${process.execPath} `, ` ${old}/bin/node `));
  rmSync(old, { recursive: true });
  addNode("v99.0.0");
  expect([(await fire()).stderr, (await fire()).stderr]).toEqual([expect.stringContaining("package is gone"), ""]);
  expect(told()).toEqual([expect.stringContaining('run "heartbeat install"')]);
  expect(schedulerProblems(await space.open())).toEqual([expect.stringContaining("which is gone")]);

  addPackage("v99.0.0");
  expect(await fire()).toEqual({ code: 0, stdout: "", stderr: "" });
  expect([(await space.status()).lastPulse, schedulerProblems(await space.open())]).toEqual([expect.any(String), []]);

  // A Node that is there and no longer starts is noticed at the launch after the one that failed.
  home.script(".nvm/versions/node/v99.0.0/bin/node", "exit 134");
  addNode("v98.0.0");
  addPackage("v98.0.0");
  await fire();
  expect((await fire()).code).toBe(0);
});

test("a moved folder is told of once on channels that were set after install, and install there replaces the entry", async () => {
  const { space, home, fire } = await scheduled({ settings: "" });
  await space.cli("install", "--print");
  expect(home.exists(".local")).toBe(false);
  await space.cli("install");
  const heard = [];
  let status = 503;
  const url = await serve((request, response) => {
    if (status === 200) heard.push([request.url, request.headers.authorization]);
    response.writeHead(status).end();
  });
  space.write(".env", "TOKEN=secret-token\nWORD=password\nOTHER=unrelated-key\n");
  space.script("tell.sh", '{ echo "$WORD"; cat; } >> by-command');
  const channels = [
    `{ type: webhook, url: "${url}/hook", token: "\${TOKEN}" }`,
    `{ type: telegram, url: "${url}", token: "\${TOKEN}", chat: "1" }`,
    "{ type: command, run: ./tell.sh }",
    "{ type: file, path: out/told }",
  ];
  space.edit((text) => text.replace(/version: \d+/, `$&\nnotify: [${channels}]`));
  await fire();
  const state = home.path(`.local/state/${readdirSync(home.path(".local/state"))[0]}`);
  expect([statSync(state).mode & 0o77, statSync(`${state}/alarm.sh`).mode & 0o77]).toEqual([0, 0]);
  expect(folder(state, {}).read("alarm.sh")).not.toContain("unrelated-key");

  const moved = spaceAt(join(space.root, "moved"), space.env);
  renameSync(space.dir, moved.dir);
  await fire();
  status = 200;
  for (let round = 0; round < 2; round++) await fire();
  expect(heard).toEqual([
    ["/hook", "Bearer secret-token"],
    ["/botsecret-token/sendMessage", undefined],
  ]);
  expect(moved.lines("by-command")).toEqual(["password", expect.stringContaining("in its new place")]);
  expect([moved.lines("out/told").length, space.exists(".")]).toEqual([2, false]);
  expect(schedulerProblems(await moved.open())).toEqual([expect.stringContaining("has moved")]);
  expect((await moved.cli("doctor", "--offline")).stdout).toContain("has moved");

  expect((await moved.cli("install")).stdout).toContain("old place");
  expect(home.lines("table")).toEqual([expect.stringContaining(`-C ${moved.dir} pulse`)]);
  await moved.cli("uninstall");
  expect([home.lines("table"), readdirSync(dirname(state))]).toEqual([[], []]);
});

test("an entry works without its launcher, and installing in a copy leaves the original's entry", async () => {
  const { space, home, fire } = await scheduled();
  home.write("table", (await space.cli("install", "--print")).stdout);
  expect([(await fire()).code, space.exists(".heartbeat/pulse.json")]).toEqual([0, true]);
  await space.cli("install");
  cpSync(space.dir, join(space.root, "copy"), { recursive: true });
  await start(process.execPath, [BIN, "install"], { cwd: join(space.root, "copy"), env: space.env });
  expect(home.lines("table")).toHaveLength(2);
});
