import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { nameProcess } from "../../../src/system/processes/processes.ts";
import { POSTGRES, startPostgres, withRemote } from "../../support/machines.ts";
import { writing } from "../../support/model.ts";
import { gate } from "../../support/space.ts";
import { lacks, ROOT } from "../../support/tools.ts";

async function fleet({ settings = "", ...options } = {}) {
  const postgres = startPostgres();
  const engine = `engine: { type: postgres, url: "$\{DATABASE_URL}", grace: 1s }\n${settings}`;
  const { host, clone, remote } = await withRemote({
    ...options,
    settings: engine,
    env: { DATABASE_URL: postgres.url },
  });
  const worker = async (name, ...args) => {
    const process = clone(name).cli("worker", ...args);
    onTestFinished(async () => {
      process.child.kill("SIGKILL");
      await process;
    });
    await expect.poll(() => process.output.stdout + process.output.stderr).toContain("Taking work");
    return { process };
  };
  return { host, remote, postgres, worker };
}

test("the bundle holds no Postgres code, and imports it in one place only when asked", () => {
  const chunks = readdirSync(`${ROOT}dist/chunks`).map((name) => readFileSync(`${ROOT}dist/chunks/${name}`, "utf8"));
  expect(chunks.flatMap((code) => code.match(/.{0,20}require\("pg(-boss)?"|SKIP LOCKED/g) ?? [])).toEqual(
    Array(2).fill(expect.stringMatching(/then\(\(\)=>/)),
  );
});

describe.skipIf(lacks(!existsSync(POSTGRES)))("on real Postgres", () => {
  test("four workers finish 200 items, with one killed mid-job and the database restarted once", async () => {
    const queue = Array.from({ length: 200 }, (_, n) => `- Item ${n}\n  - run: sh job.sh ${n}`).join("\n");
    const files = {
      "job.sh":
        'echo "$1" >> ../ran; [ "$HEARTBEAT_HOST" = w0 ] && [ "$1" -ge 20 ] && touch ../stuck && sleep 60; echo "result $1"',
    };
    const { host, postgres, worker } = await fleet({ queue, files, settings: "concurrency: 24\ntimeout: 15s" });
    const workers = [];
    for (const name of ["w0", "w1", "w2", "w3"]) workers.push(await worker(name));
    const tick = host.cli("tick");
    await expect.poll(() => host.exists("../stuck")).toBe(true);
    workers[0].process.child.kill("SIGKILL");
    await expect.poll(() => host.lines("../ran").length).toBeGreaterThan(90);
    postgres.restart();
    expect(await tick).toMatchObject({ code: 0, stderr: "" });

    const items = await host.items();
    expect(
      items.filter(({ title, status, result }) => status === "done" && result === title.replace("Item", "result")),
    ).toHaveLength(200);
    const results = (await host.journal("finished")).filter(({ outcome }) => outcome === "done");
    expect([results.length, new Set(results.map(({ item }) => item)).size]).toEqual([200, 200]);
    expect(host.lines("../ran").length).toBeGreaterThan(200);
  });

  test("a late result from an expired lease is refused", async () => {
    const { host, worker } = await fleet({ settings: "timeout: 6s" });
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
    slow.release();
    process.child.kill("SIGCONT");
    await expect.poll(() => process.output.stdout).toContain("its result was refused");
    next.release();
    await tick;
    expect(await host.item("One")).toMatchObject({ status: "done", result: "by next" });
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
