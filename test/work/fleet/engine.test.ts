import { existsSync, readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import PgBoss from "pg-boss";
import { describe, expect, onTestFinished, test } from "vitest";
import { nameProcess } from "../../../src/system/processes/processes.ts";
import { POSTGRES, startPostgres, withRemote } from "../../support/machines.ts";
import { writing } from "../../support/model.ts";
import { gate } from "../../support/space.ts";
import { lacks, ROOT } from "../../support/tools.ts";

async function fleet({ settings = "", lostAfter = "2m", ...options } = {}) {
  const postgres = startPostgres();
  const engine = `engine: { type: postgres, url: "$\{DATABASE_URL}", grace: 1s, lostAfter: ${lostAfter} }\n${settings}`;
  const { host, clone, remote } = await withRemote({
    ...options,
    settings: engine,
    env: { DATABASE_URL: postgres.url },
  });
  // doctor sees only what cron would.
  host.write(".env", `DATABASE_URL=${postgres.url}\n`);
  const worker = async (name, ...args) => {
    const space = clone(name);
    if (name === "remote-site") space.env.DATABASE_URL = postgres.url.replace("test@", "guest@");
    const process = space.cli("worker", ...args);
    onTestFinished(async () => {
      process.child.kill("SIGKILL");
      await process;
    });
    await expect.poll(() => process.output.stdout + process.output.stderr).toContain("Taking work");
    return { process };
  };
  const sql = async (text, values = []) => {
    const client = new pg.Client(postgres.url);
    await client.connect();
    return client.query(text, values).finally(() => client.end());
  };
  return { host, remote, postgres, worker, sql };
}

/** The command asks the database, where the library reads what it last said. */
async function askStatus(host) {
  return JSON.parse((await host.cli("status", "--json")).stdout);
}

test("the bundle holds pg and pg-boss, so an install needs no other package", () => {
  const chunks = readdirSync(`${ROOT}dist/chunks`).map((name) => readFileSync(`${ROOT}dist/chunks/${name}`, "utf8"));
  expect(chunks.filter((code) => /require\("pg(-boss)?"/.test(code))).toEqual([]);
  expect(chunks.filter((code) => code.includes("CREATE SCHEMA IF NOT EXISTS"))).toHaveLength(1);
});

describe.skipIf(lacks(!existsSync(POSTGRES)))("on real Postgres", () => {
  test("four workers finish 100 items, with one killed mid-job and the database restarted once", async () => {
    const queue = Array.from({ length: 100 }, (_, n) => `- Item ${n}\n  - run: sh job.sh ${n}`).join("\n");
    const files = {
      "job.sh":
        'echo "$1" >> ../ran; [ "$HEARTBEAT_HOST" = w0 ] && [ "$1" -ge 20 ] && touch ../stuck && while kill -0 $(cat ../w0.pid); do sleep 0.2; done; echo "result $1"',
    };
    const { host, postgres, worker } = await fleet({ queue, files, settings: "concurrency: 24", lostAfter: "10s" });
    const workers = [];
    for (const name of ["w0", "w1", "w2", "w3"]) workers.push(await worker(name));
    host.write("../w0.pid", String(workers[0].process.child.pid));
    const tick = host.cli("tick");
    await expect.poll(() => host.exists("../stuck")).toBe(true);
    workers[0].process.child.kill("SIGKILL");
    await expect.poll(() => host.lines("../ran").length).toBeGreaterThan(50);
    postgres.restart();
    expect(await tick).toMatchObject({ code: 0, stderr: expect.stringMatching(/^The worker w0 went silent.*\n$/) });

    const items = await host.items();
    expect(
      items.filter(({ title, status, result }) => status === "done" && result === title.replace("Item", "result")),
    ).toHaveLength(100);
    const results = (await host.journal("finished")).filter(({ outcome }) => outcome === "done");
    expect([results.length, new Set(results.map(({ item }) => item)).size]).toEqual([100, 100]);
    // Only the killed worker's job was started twice.
    expect(host.lines("../ran")).toHaveLength(101);
  });

  test("a silent worker's job is handed on long before its timeout, and its late result is refused", async () => {
    const { host, worker } = await fleet({ lostAfter: "4s" });
    const [slow, next] = [gate(host, "slow"), gate(host, "next")];
    await host.add("One", {
      run: `if [ $HEARTBEAT_HOST = slow ]; then ${slow.command}; else ${next.command}; fi; echo by $HEARTBEAT_HOST`,
    });
    const { process } = await worker("slow");
    const tick = host.cli("tick");
    await expect.poll(slow.pids).toHaveLength(1);
    process.child.kill("SIGSTOP");
    await worker("next");
    await expect.poll(next.pids).toHaveLength(1);
    await expect
      .poll(async () => (await host.status()).fleet.workers)
      .toMatchObject([
        { name: "next", state: "busy" },
        { name: "slow", state: "lost" },
      ]);
    slow.release();
    process.child.kill("SIGCONT");
    await expect.poll(() => process.output.stdout).toContain("its result was refused");
    next.release();
    await tick;
    expect(await host.item("One")).toMatchObject({ status: "done", result: "by next" });
  });

  test("a worker that is cut off stops its job before another starts it, and says why", async () => {
    const { host, worker, sql } = await fleet({ lostAfter: "6s" });
    await sql("CREATE ROLE guest SUPERUSER LOGIN");
    const first = gate(host, "first");
    await host.add("One", { run: `if [ $HEARTBEAT_HOST = near ]; then sh ../probe.sh; else ${first.command}; fi` });
    const { process } = await worker("remote-site");
    const tick = host.cli("tick");
    await expect.poll(first.pids).toHaveLength(1);
    host.write("../probe.sh", `kill -0 ${first.pids()[0]} 2>/dev/null && echo together || echo alone`);
    await worker("near");
    await sql("ALTER ROLE guest NOLOGIN");
    await sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'guest'");
    await tick;
    expect(await host.item("One")).toMatchObject({ status: "done", result: "alone" });
    expect(process.output.stdout).toContain("not permitted to log in");
  });

  test("status answers while the database is down, and a job that ends meanwhile is not run again", async () => {
    const { host, worker, postgres } = await fleet({ lostAfter: "6s" });
    const job = gate(host, "job");
    const id = await host.add("One", { run: job.command });
    await worker("w0");
    const tick = host.cli("tick");
    await expect.poll(() => host.item("One")).toMatchObject({ status: "running", note: "On w0." });
    await expect.poll(job.pids).toHaveLength(1);
    postgres.stop();
    const longEnough = sleep(6500);
    job.release();
    expect(await askStatus(host)).toMatchObject({
      problems: expect.arrayContaining([expect.stringContaining("engine does not answer")]),
      fleet: { workers: [{ name: "w0", item: id }] },
    });
    expect((await host.cli("doctor")).stdout).toMatch(
      /remote +origin answers[\s\S]*engine +The Postgres engine cannot/,
    );
    // The outage has to outlast lostAfter.
    await longEnough;
    postgres.start();
    await tick;
    expect([await host.item("One"), job.pids().length]).toMatchObject([{ status: "done", attempts: 1 }, 1]);
  });

  test("work for a tag that nobody has is shown as waiting, gives back its slot and budget, and starts when a worker comes", async () => {
    const queue =
      "- Train\n  - id: t1\n  - host: gpu\n  - priority: p0\n- Plain\n  - run: echo plain\n  - after: t0\n- First\n  - id: t0\n  - run: echo first";
    const model = { work: writing("made.txt", "made") };
    const { host, worker } = await fleet({ queue, model, settings: "concurrency: 1", lostAfter: "4s" });
    await worker("plain");
    const tick = host.cli("tick");
    const waiting = { healthy: false, fleet: { waiting: [{ id: "t1", tag: "gpu" }] } };
    await expect.poll(() => host.status()).toMatchObject(waiting);
    expect(await host.item("t1")).toMatchObject({ status: "waiting", note: expect.stringContaining('"gpu"') });
    expect(await tick).toMatchObject({ code: 0 });
    expect(await host.item("Plain")).toMatchObject({ status: "done" });
    expect(await host.item("t1")).toMatchObject({ status: "waiting", attempts: 0, cost: 0 });
    expect((await host.status()).spend.map(({ reserved }) => reserved)).not.toContainEqual(expect.toSatisfy(Boolean));
    expect((await host.cli("status")).stdout).toMatch(/Workers +plain +idle +seen .*\nWaiting +t1 +Train +for gpu/);
    expect(JSON.stringify(await host.journal("notice"))).toContain("heartbeat worker --tags gpu");

    await worker("big", "--tags", "GPU");
    await host.cli("pulse", "--wait");
    expect(await host.item("t1")).toMatchObject({ status: "done", attempts: 1 });
    expect((await host.status()).problems).toEqual([]);
  });

  test("an error in fetching is printed and shown, and doctor names a remote that is gone", async () => {
    const { host, worker, sql } = await fleet();
    const { process } = await worker("w0");
    await sql("ALTER TABLE pgboss.job RENAME start_after TO other");
    await expect.poll(() => process.output.stdout).toContain('column "start_after" does not exist');
    await expect
      .poll(async () => (await askStatus(host)).problems)
      .toContainEqual(expect.stringContaining("The worker w0 cannot take jobs"));
    host.online(false);
    expect((await host.cli("doctor")).stdout).toMatch(/origin cannot be fetched from[\s\S]*no worker is taking jobs/);
    await sql("ALTER TABLE pgboss.job RENAME other TO start_after");
    await expect.poll(() => process.output.stdout).toContain("works again");
  });

  test("an archived job is sent again, a lease can last days, and a worker that uses only pg-boss's calls keeps its job", async () => {
    const { host, sql } = await fleet({ settings: "timeout: 48h" });
    await host.add("Long", { run: "true" });
    const tick = host.cli("tick");
    const queued = () =>
      sql("SELECT id, expire_in > '48h' AS long FROM pgboss.job WHERE state = 'created'").then(
        ({ rows }) => rows,
        () => [],
      );
    await expect.poll(queued).toMatchObject([{ long: true }]);
    const [{ id }] = await queued();
    const boss = new PgBoss({ db: { executeSql: sql }, supervise: false, schedule: false });
    await boss.start();
    await sql("UPDATE pgboss.job SET keep_until = now() - interval '1s'");
    await boss.maintain();
    await expect.poll(queued).toMatchObject([{ id: expect.not.stringMatching(id) }]);

    const [job] = await boss.fetch("heartbeat");
    await expect.poll(() => host.item("Long")).toMatchObject({ note: "On a worker that gives no name." });
    const json = JSON.stringify({ outcome: { state: "done", summary: "by hand" } });
    await boss.complete("heartbeat", job.id, { version: job.data.version, json });
    await boss.stop({ graceful: false });
    await tick;
    expect(await host.item("Long")).toMatchObject({ status: "done", attempts: 1, result: "by hand" });
  });

  test("tags route work, and an agent's commit and a command's results come back through the remote", async () => {
    const queue =
      "- Agent\n  - id: a1\n- Tagged\n  - host: gpu\n  - after: a1\n  - run: mkdir -p results; echo $HEARTBEAT_HOST $(cat made.txt) > results/tagged.txt";
    const { host, remote, worker } = await fleet({ queue, model: { work: writing("made.txt", "made") } });
    await worker("plain");
    await worker("big", "--tags", "gpu");
    expect(await host.cli("tick")).toMatchObject({ code: 0, stderr: "" });
    expect([remote.git("show", "main:results/tagged.txt"), remote.git("branch", "--list", "heartbeat/*")]).toEqual([
      "big made",
      "",
    ]);
    expect(await host.json("cost")).toMatchObject({
      unreported: 0,
      agent: [{ name: "general", cost: (await host.item("a1")).cost }],
    });
    expect(host.read((await host.json("show", "a1")).transcripts[0])).toContain("made.txt");
  });

  test("a writer that dies is replaced by the next pulse without running the job again, and cancel reaches the worker", async () => {
    const { host, worker } = await fleet();
    const [kept, dropped] = [gate(host, "kept"), gate(host, "dropped")];
    await host.add("Kept", { run: kept.command });
    const id = await host.add("Dropped", { run: dropped.command });
    await worker("w0");
    await worker("w1");
    const tick = host.cli("tick");
    await expect.poll(() => [...kept.pids(), ...dropped.pids()]).toHaveLength(2);
    tick.child.kill("SIGKILL");
    await tick;
    const pulse = host.cli("pulse", "--wait");
    await host.cli("cancel", id);
    await expect.poll(() => nameProcess(dropped.pids()[0])).toBeUndefined();
    kept.release();
    await pulse;
    expect([await host.item("Kept"), kept.pids().length]).toMatchObject([{ status: "done", attempts: 1 }, 1]);
  });
});
