import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { createServer } from "node:tls";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { readPredicate } from "../../../src/adapters/predicates/discover.ts";
import { fillIn, readLibrary } from "../../../src/adapters/predicates/library.ts";
import { runPredicate } from "../../../src/adapters/predicates/run.ts";
import { connectGh } from "../../support/github.ts";
import { failingRepository } from "../../support/repository.ts";
import { sendJson, serve } from "../../support/serve.ts";
import { workspace } from "../../support/space.ts";
import { DEBIAN, lacksDebian } from "../../support/tools.ts";

const BUSYBOX = `${DEBIAN}/bin/busybox`;

/** A server whose answer the test changes. */
async function site() {
  const self = { status: 200, body: "" };
  return Object.assign(self, { url: await serve((_, response) => response.writeHead(self.status).end(self.body)) });
}

/** Has uname and sysctl answer as on macOS. Busybox would use its own instead. */
function posesAsMac(space, name, value) {
  if (existsSync(`${space.root}/bin/uname`)) return false;
  space.script("../bin/uname", "echo Darwin");
  space.script("../bin/sysctl", `[ "$*" = "-n ${name}" ] && echo "${value}"`);
  return true;
}

// Each case gets `run`, which runs the predicate with the given settings and gives "quiet", "broken" or its evidence.
const CASES = {
  async "http-health"(run, space) {
    // A link to busybox must not be written through.
    rmSync(`${space.root}/bin/sleep`, { force: true });
    space.script("../bin/sleep", "true");
    const codes = [503, 404, 200];
    const flaky = await serve((_, response) => response.writeHead(codes.shift(), { "retry-after": "3600" }).end());
    expect([await run({ url: `${flaky}/?ids[]=1&q={a,b}` }), codes]).toEqual(["quiet", []]);
    const cut = await serve((_, response) =>
      response.writeHead(200, { "content-length": 99 }).write("half", () => response.destroy()),
    );
    expect(await run({ url: cut })).toMatch(/does not answer in full/);
    const moved = await serve((_, response) => response.writeHead(302, { location: "/" }).end());
    expect(await run({ url: moved, status: "3xx" })).toBe("quiet");
    const server = await site();
    expect(await run({ url: server.url })).toBe("quiet");
    server.status = 404;
    expect(await run({ url: server.url })).toMatch(/answers with HTTP 404$/);
    expect(await run({ url: server.url, status: "200,404" })).toBe("quiet");
    expect(await run({ url: server.url, status: "ok" })).toBe("broken");
    expect(await run({ url: "nonsense://x" })).toBe("broken");
  },
  async "changed-page"(run) {
    const server = await site();
    const feed = (built, ...titles) =>
      Object.assign(server, {
        body: `<rss><lastBuildDate>${built}</lastBuildDate>${titles.map((title) => `<title>${title}</title>`).join("")}</rss>`,
      });
    for (const built of [1, 2]) expect(await run({ url: feed(built, "Old post").url })).toBe("quiet");
    expect(await run({ url: feed(3, "New post", "Old post").url })).toMatch(/has new text: New post$/);
    expect(await run({ url: server.url })).toBe("quiet");
    server.status = 500;
    expect(await run({ url: server.url })).toBe("broken");
  },
  async feed(run, space) {
    const withTitles = (...titles) => {
      const items = titles.map((title) => `<item><title>${title}</title></item>`).join("");
      space.write("feed.xml", `<rss version="2.0"><channel><title>News</title>${items}</channel></rss>`);
      return run({ url: "feed.xml" });
    };
    expect([await withTitles("Old"), await withTitles("New", "Old"), await run({ url: "missing.xml" })]).toEqual([
      "quiet",
      expect.stringMatching(/^\w+\tNew$/),
      "broken",
    ]);
  },
  async calendar(run, space) {
    const start = new Date(Date.now() + 3_600_000).toISOString().replace(/[-:]|\.\d+/g, "");
    space.write(
      "a.ics",
      `BEGIN:VCALENDAR\nBEGIN:VEVENT\nSUMMARY:Dentist\nDTSTART:${start}\nEND:VEVENT\nEND:VCALENDAR\n`,
    );
    const within = (within) => run({ url: "a.ics", within });
    expect([await within("30m"), await within("2h"), await within("soon")]).toEqual([
      "quiet",
      expect.stringContaining("Dentist starts in"),
      "broken",
    ]);
  },
  async "json-value"(run) {
    const { url } = Object.assign(await site(), { body: '{"price": 5}' });
    const ask = (path, above) => run({ url, path, above });
    expect([await ask("price", 5), await ask("price", 4), await ask("cost", 4)]).toEqual([
      "quiet",
      expect.stringMatching(/^price is above 4\tIt reached 5 /),
      "broken",
    ]);
  },
  async "cert-expiry"(run, space) {
    const flags =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -subj /CN=test -keyout key -out cert";
    execFileSync("openssl", flags.split(" "), { cwd: space.dir, stdio: "ignore" });
    const server = createServer({ key: space.read("key"), cert: space.read("cert") }, (socket) =>
      socket.on("error", () => {}).end(),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const at = { server: "127.0.0.1", port: server.address().port };
    expect([await run(at), await run({ ...at, days: 45 })]).toEqual(["quiet", expect.stringContaining("expires on")]);
    // As OpenSSL 3.6.0 does, this one exits 0 from -checkend whatever it finds.
    space.script("../bin/openssl", 'PATH=/usr/bin:/bin openssl "$@" || case $* in *-checkend*) ;; *) exit 1 ;; esac');
    expect([await run(at), await run({ ...at, days: 45 })]).toEqual(["quiet", expect.stringContaining("expires on")]);
    expect(await run({ ...at, days: "2w" })).toBe("broken");
    expect(await run({ ...at, port: new URL((await site()).url).port })).toBe("broken");
  },
  async "disk-space"(run) {
    expect([await run({ percent: 101 }), await run({ percent: 0 }), await run({ path: "/no/such" })]).toEqual([
      "quiet",
      expect.stringMatching(/^\/ is \d+% full$/),
      "broken",
    ]);
  },
  async memory(run, space) {
    expect([await run({ percent: 101 }), await run({ percent: 0 }), await run({ percent: "90%" })]).toEqual([
      "quiet",
      expect.stringMatching(/^Memory is \d+% used$/),
      "broken",
    ]);
    if (posesAsMac(space, "kern.memorystatus_level", "7")) expect(await run({})).toBe("Memory is 93% used");
  },
  async load(run, space) {
    expect([await run({ per_core: 9999.5 }), await run({ per_core: 0 }), await run({ per_core: "high" })]).toEqual([
      "quiet",
      expect.stringMatching(/^The load is [\d.]+, and the number of cores is \d+$/),
      "broken",
    ]);
    if (posesAsMac(space, "vm.loadavg", "{ 0.10 9000.25 0.30 }")) expect(await run({})).toMatch(/is 9000.25,/);
  },
  async process(run) {
    const name = `${process.pid}-a-server-with-a-long-name`;
    const names = [name, `${name} --port 80`];
    for (const each of names) expect(await run({ name: each })).toBe(`${each} is not running`);
    const server = spawn(process.execPath, ["-", name, "--port", "80"], { argv0: `/opt/${name}` });
    onTestFinished(() => void server.kill());
    await once(server, "spawn");
    for (const each of names) expect(await run({ name: each })).toBe("quiet");
    expect(await run({ name: "a-server" })).toBe("a-server is not running");
    expect(await run({ name: "p.sh" })).toBe("p.sh is not running");
  },
  async "stale-backup"(run, space) {
    space.write("backups/one.tar", "data");
    expect(await run({ folder: "backups" })).toBe("quiet");
    utimesSync(space.path("backups/one.tar"), 1, 1);
    space.write("backups/failed.tar", "");
    space.write("backups/cut.tar.part", "da");
    space.write("backups/lost+found/#12", "data");
    expect([await run({ folder: "backups" }), await run({ folder: "unmounted" })]).toEqual([
      expect.stringContaining("in 26 hours"),
      "broken",
    ]);
  },
  async "log-errors"(run, space) {
    const log = space.path("app.log");
    space.write("app.log", "1 ERROR before it was watched\n");
    expect(await run({ log })).toBe("quiet");
    appendFileSync(log, "2 fine\n3 Error half-wr");
    expect(await run({ log })).toBe("quiet");
    appendFileSync(log, "itten\n");
    renameSync(log, `${log}.1`);
    space.write("app.log", "4 fatal after the rename\n5 fine\n6 fine\n");
    expect(await run({ log })).toMatch(/^.*: 3 Error half-written\n.*: 4 fatal after the rename$/);
    appendFileSync(log, "7 panic before the copy\n");
    copyFileSync(log, `${log}.1`);
    space.write("app.log", "");
    expect(await run({ log })).toMatch(/^.*app.log: 7 panic before the copy$/);
    expect(await run({ log })).toBe("quiet");
    writeFileSync(`${log}.1.gz`, gzipSync("8 error in a log that was empty, and has been compressed"));
    expect(await run({ log })).toMatch(/^.*: 8 error in a log that was empty, and has been compressed$/);
    appendFileSync(log, Buffer.from("start\n\0\0 error after NUL\ncaf\xe9 error in Latin-1\n", "latin1"));
    expect(await run({ log })).toMatch(/^.* error after NUL\n.* error in Latin-1$/);
    space.write("app.log", `start\nerror in a rewritten file\n${"fine\n".repeat(20)}`);
    expect(await run({ log })).toMatch(/^.*: error in a rewritten file$/);

    // No journal is kept under the tests, so a stand-in prints the entries after a cursor, as journalctl would.
    space.script(
      "../bin/journalctl",
      `for each; do case $each in --after-cursor=*) at=\${each#*=} ;; esac; done
      awk -v at="$at" 'NR > at + 0 { print } END { if (NR > at + 0) print "-- cursor: " NR }' entries`,
    );
    space.write("entries", "error from before\n");
    for (let round = 0; round < 2; round++) expect(await run({ log: "journal" })).toBe("quiet");
    appendFileSync(space.path("entries"), "fine\nerror since\n");
    expect(await run({ log: "journal" })).toMatch(/^\w+\tjournal: error since$/);
    expect(await run({ log: "journal" })).toBe("quiet");
    rmSync(log);
    expect(await run({ log })).toBe("broken");
  },
  async "systemd-failed"(run, space) {
    expect(await run({ manager: "--user" })).toBe("broken");
    // No service manager runs under the tests, so a stand-in prints what systemctl would.
    space.script("../bin/systemctl", "cat units");
    space.write("units", "");
    expect(await run({})).toBe("quiet");
    space.write("units", "backup.service loaded failed failed Nightly backup\n");
    expect(await run({})).toBe("backup.service\tbackup.service has failed");
  },
  async "new-commits"(run, space) {
    const repo = failingRepository(space);
    for (let round = 0; round < 2; round++) expect(await run({ url: repo.dir })).toBe("quiet");
    repo.commit("Add a feature");
    expect([await run({ url: repo.dir }), await run({ url: "/no/such" })]).toEqual([
      expect.stringMatching(/: \w+ Add a feature;$/),
      "broken",
    ]);
    const own = () => repo.git("commit", "--allow-empty", "--author=heartbeat <heartbeat@localhost>", "-m", "Done");
    own();
    repo.write("HEARTBEAT.md", "edited");
    repo.commit("Edit HEARTBEAT.md");
    expect(await run({ url: repo.dir })).toBe("quiet");
    repo.commit("Beneath");
    for (let count = 0; count < 51; count++) own();
    expect(await run({ url: repo.dir })).toMatch(/: \w+ Beneath;$/);
  },
  async "failing-tests"(run, space) {
    const repo = failingRepository(space);
    expect(await run({ repo: "../repo", command: "./test.sh" })).toBe('"./test.sh" fails\n2 + 2 is not 5');
    repo.write("sum.txt", "4\n");
    expect([await run({ repo: "../repo", command: "./test.sh" }), await run({ command: "no-such-tool" })]).toEqual([
      "quiet",
      "broken",
    ]);
  },
  async "github-runs"(run, space) {
    const ran = (id, conclusion, from = "acme/site") => ({
      repository: { full_name: "acme/site" },
      head_repository: from && { full_name: from },
      id,
      conclusion,
      workflow_id: 1,
      name: "CI",
      head_branch: "main",
      head_sha: "0123456789",
      html_url: `run/${id}`,
    });
    let answer = [200, { workflow_runs: [ran(2, "success"), ran(1, "failure")] }];
    await connectGh(space, (_, response) => sendJson(response, ...answer));
    expect(await run({ repository: "acme/site" })).toBe("quiet");
    answer[1].workflow_runs.unshift(ran(5, "failure", null), ran(4, "failure", "fork/site"));
    expect(await run({ repository: "acme/site" })).toBe("quiet");
    answer[1].workflow_runs.unshift(ran(7, "cancelled"), ran(6, "success", "fork/site"), ran(3, "failure"));
    expect(await run({ repository: "acme/site" })).toBe("run/3\tCI failed on main at 0123456: run/3");
    answer[1].workflow_runs.unshift({ ...ran(8, "startup_failure"), name: null, path: "ci.yml" });
    expect(await run({ repository: "acme/site" })).toMatch(/^run\/8\tci.yml failed to start on main/);
    answer = [404, { message: "Not Found" }];
    expect(await run({ repository: "acme/site" })).toBe("broken");
  },
  async "review-requests"(run, space) {
    let answer = [200, { items: [] }];
    await connectGh(space, (_, response) => sendJson(response, ...answer));
    expect(await run({})).toBe("quiet");
    answer[1].items.push({ html_url: "pull/7", title: "Two\nlines", user: { login: "octocat" } });
    expect(await run({})).toBe("pull/7\toctocat asks for a review of Two lines: pull/7");
    answer = [200, { incomplete_results: true, items: [] }];
    expect(await run({})).toBe("broken");
    answer = [401, { message: "Bad credentials" }];
    expect(await run({})).toBe("broken");
  },
  async advisories(run, space) {
    let answer = [200, {}];
    const packument = {
      name: "left",
      "dist-tags": { latest: "1.0.0" },
      versions: { "1.0.0": { name: "left", version: "1.0.0" } },
    };
    const registry = await serve(({ url }, response) =>
      sendJson(response, ...(url === "/left" ? [200, packument] : answer)),
    );
    Object.assign(space.env, {
      PATH: `${space.env.PATH}:${dirname(process.execPath)}`,
      npm_config_registry: registry,
      npm_config_update_notifier: "false",
      npm_config_fetch_retries: "0",
    });
    const root = { name: "x", dependencies: { left: "1.0.0" } };
    space.write("package.json", JSON.stringify(root));
    space.write(
      "package-lock.json",
      JSON.stringify({ lockfileVersion: 3, packages: { "": root, "node_modules/left": { version: "1.0.0" } } }),
    );
    expect(await run({})).toBe("quiet");
    answer = [
      200,
      { left: [{ id: 1, url: "advisory/1", title: "It leaks", severity: "high", vulnerable_versions: "<2" }] },
    ];
    expect(await run({})).toBe("left advisory/1\tleft, high: It leaks advisory/1");
    answer = [500, {}];
    expect(await run({})).toBe("broken");
  },
  async maildir(run, space) {
    expect(await run({ folder: "mail" })).toBe("broken");
    mkdirSync(space.path("mail/new"), { recursive: true });
    expect(await run({ folder: "mail" })).toBe("quiet");
    space.write(
      "mail/new/1.host",
      "Received: by\r\n somewhere\r\nFrom: a@example.com\r\nSubject: A long\r\n subject\r\n\r\nHello\r\n",
    );
    expect(await run({ folder: "mail" })).toBe("1.host\tA long subject | From: <a@example.com> | Hello");
  },
  // The rest needs Dovecot, and is in watchers/mail.test.ts.
  async imap(run) {
    expect(await run({ server: "127.0.0.1", user: "owner", secret: "NOT_SET" })).toBe("broken");
  },
};

describe.skipIf(lacksDebian).each(["dash", "busybox"])("under %s", (shell) => {
  async function spaceUnder(options) {
    const space = await workspace(options);
    // With busybox, its own sed, awk, find and the rest come first on PATH too.
    const applets =
      shell === "busybox" ? execFileSync(BUSYBOX, ["--list"], { encoding: "utf8" }).trim().split("\n") : [];
    for (const applet of applets) symlinkSync(BUSYBOX, `${space.root}/bin/${applet}`);
    const install = (name, script) =>
      space.script(
        `predicates/${name}`,
        script.replace("/bin/sh", shell === "dash" ? "/bin/dash" : `${space.root}/bin/sh`),
      );
    return { space, install };
  }

  test.each(readLibrary())("$name is quiet, fires and breaks", async (recipe) => {
    const { space, install } = await spaceUnder();
    await CASES[recipe.name](async (settings) => {
      install(
        "p.sh",
        fillIn(
          recipe,
          Object.entries(settings).map((pair) => pair.join("=")),
        ),
      );
      const opened = await space.open();
      const result = await runPredicate(opened, readPredicate(opened, "p.sh"), { purpose: "check" });
      return result.findings?.map(({ evidence }) => evidence).join("\n") ?? result.state;
    }, space);
  });

  test("the bundled inbox predicate finds a file", async () => {
    const { space, install } = await spaceUnder({ bundled: true });
    install("inbox-files.sh", space.read("predicates/inbox-files.sh"));
    space.write("inbox/a b.txt", "Grüße\n");
    await space.pulse();
    expect(await space.journal("finding")).toMatchObject([
      { evidence: expect.stringMatching(/\tinbox\/a b.txt\t\(8 bytes\) Grüße$/) },
    ]);
  });
});
