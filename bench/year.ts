import { idFrom } from "../src/queue/format/item.ts";
import { DAY, MINUTE, workspace } from "../test/support/space.ts";
import { heartbeat, inSpace, ms, report, times } from "./measure.ts";

const ITEMS_A_DAY = 30;
const PULSES_A_DAY = 288;

const READ_JOURNAL = `const { readdirSync, readFileSync } = require("node:fs");
for (const name of readdirSync(".heartbeat/journal"))
  for (const line of readFileSync(".heartbeat/journal/" + name, "utf8").split("\\n")) if (line) JSON.parse(line);`;

/** What the journal records of an item that a predicate raised and an agent finished. */
function eventsOf({ id: item, title, source, predicate, summary }) {
  const [finding, run] = [`finding-${item}`, `run-${item}`];
  const holder = { pid: 1, started: "0" };
  const call = (tier, more) => [
    { type: "call", call: `${tier}-${item}`, tier, runner: "claude", model: "haiku", reserved: 0.5, holder, ...more },
    { type: "cost", call: `${tier}-${item}`, cost: 0.002, state: "answered", item: more.item },
  ];
  const commit = (verb) => ({
    type: "commit",
    commit: "0".repeat(40),
    items: [item],
    text: `${verb} ${item}: ${title}`,
  });
  return [
    { type: "finding", finding, predicate, source, evidence: `${title}\nIt was seen in the log.` },
    ...call("triage", { predicates: [predicate] }),
    { type: "verdict", finding, predicate, verdict: "escalate", reason: "It needs a look.", by: "haiku", item },
    { type: "queued", item, title, by: "triage", source },
    commit("Queued"),
    ...call("tick", {}),
    { type: "operation", item, title, op: "dispatch", reason: "It is next.", by: "opus" },
    { type: "started", run, item, title, attempt: 1, step: "work", agent: "default" },
    commit("Started"),
    ...call("work", { item, agent: "default" }),
    { type: "finished", run, item, title, outcome: "done", status: "done", summary, source },
    commit("Done"),
  ];
}

/** A workspace with the journal and the archive of so many days, and the id of an item from the middle of them. */
async function afterDays(days) {
  const space = await workspace({ settings: "timezone: Europe/Berlin", files: { "read.cjs": READ_JOURNAL } });
  const months = new Map();
  const ids = [];
  for (let day = days; day > 0; day--) {
    const start = Date.now() - (Date.now() % DAY) - day * DAY;
    const date = new Date(start).toISOString().slice(0, 10);
    const month = months.get(date.slice(0, 7)) ?? { done: [], log: [] };
    months.set(date.slice(0, 7), month);
    const lines = [];
    for (let pulse = 0; pulse < PULSES_A_DAY; pulse++) {
      const at = new Date(start + pulse * 5 * MINUTE + 1000);
      const raises = pulse % 9 === 0 && pulse < 9 * ITEMS_A_DAY;
      const events = [{ type: "pulse", findings: Number(raises), broken: 0 }];
      if (raises) {
        const [id, title] = [idFrom(`${day}/${pulse}`, 6), `Look into matter number ${ids.length}`];
        const predicate = `check-${ids.length % 5}.sh`;
        const [source, summary] = [`${predicate}:${ids.length}`, "The cause was found and put right."];
        ids.push(id);
        events.push(...eventsOf({ id, title, source, predicate, summary }));
        month.done.push(
          `- [x] ${title}\n  - id: ${id}\n  - source: ${source}\n  - cost: $0.002\n  - result: ${summary}`,
        );
        for (const verb of ["Queued", "Started", "Done"])
          month.log.push(`- ${date} ${at.toISOString().slice(11, 16)} ${verb} ${id}: ${title}`);
      }
      for (const event of events) lines.push(`${JSON.stringify({ v: 1, at, ...event })}\n`);
    }
    space.write(`.heartbeat/journal/${date}.jsonl`, lines.join(""));
  }
  for (const [month, { done, log }] of months) {
    const sections = `## Done\n\n${done.join("\n")}\n\n## Log\n\n${log.join("\n")}\n`;
    space.write(`archive/${month}.md`, `---\nversion: 1\n---\n# Archive of ${month}\n\n${sections}`);
  }
  space.commit();
  return { space, id: ids[Math.floor(ids.length / 2)] };
}

export async function year() {
  const [old, fresh] = [await afterDays(365), await afterDays(1)];
  const [slow, fast] = times([heartbeat(old.space, "why", old.id), heartbeat(fresh.space, "why", fresh.id)], 11);
  report("why: after a year / after a day", slow / fast, "at most 2", ms(slow, fast));

  const reports = ["cost", "digest"];
  const [reading, ...taken] = times(
    [
      inSpace(old.space, process.execPath, "read.cjs"),
      ...reports.map((name) => heartbeat(old.space, name, "--since", "365d")),
    ],
    7,
  );
  for (const [index, name] of reports.entries())
    report(
      `${name} --since 365d / reading the journal once`,
      taken[index] / reading,
      "at most 3",
      ms(taken[index], reading),
    );
}
