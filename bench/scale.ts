import { holdChecker } from "../src/queue/budget/gate.ts";
import { readSnapshot } from "../src/queue/store/snapshot.ts";
import { DAY, MINUTE, workspace } from "../test/support/space.ts";
import { heartbeat, inSpace, itemLines, median, ms, peakMemory, report, times } from "./measure.ts";
import { buildRelease, RELEASE } from "./release.ts";

/** A journal of so many days, each with 288 pulses and 50 calls. */
async function withJournal(days) {
  const space = await workspace({ predicates: { "a.sh": "exit 0" }, settings: "budget: { day: 5, month: 100 }" });
  for (let day = 1; day <= days; day++) {
    const start = Date.now() - (Date.now() % DAY) - day * DAY;
    const entry = (n, event) => `${JSON.stringify({ v: 1, at: new Date(start + n * 5 * MINUTE), ...event })}\n`;
    const pulses = Array.from({ length: 288 }, (_, n) => entry(n, { type: "pulse", findings: 0, broken: 0 }));
    const calls = Array.from({ length: 50 }, (_, n) => [
      entry(n, { type: "call", call: `${day}-${n}`, tier: "triage", reserved: 1 }),
      entry(n, { type: "cost", call: `${day}-${n}`, cost: 0.001, state: "answered" }),
    ]);
    space.write(
      `.heartbeat/journal/${new Date(start).toISOString().slice(0, 10)}.jsonl`,
      [...pulses, ...calls.flat()].join(""),
    );
  }
  return space;
}

export async function scale() {
  const [small, large] = [
    await workspace({ queue: itemLines(1000, "") }),
    await workspace({ queue: itemLines(10_000, "") }),
  ];
  for (const command of [["list"], ["add", "One more"]]) {
    const [many, few] = times([heartbeat(large, ...command), heartbeat(small, ...command)], 7);
    report(`${command[0]}: 10,000 / 1,000 items, time`, many / few, "at most 12", ms(many, few));
    const memory = peakMemory(heartbeat(large, ...command), 3);
    report(`${command[0]}: peak memory at 10,000 / 400 MB`, memory / 400, "under 1", `${Math.round(memory)} MB`);
  }

  const released = await workspace({ queue: itemLines(10_000, "") });
  released.edit((text) => text.replace(/^version: \d+$/m, "version: 1"));
  released.commit();
  const lists = [heartbeat(released, "list"), inSpace(released, process.execPath, buildRelease(), "list")];
  const [now, then] = times(lists, 7);
  report(`list of 10,000 items / ${RELEASE}, time`, now / then, "at most 0.5", ms(now, then));
  const peaks = lists.map((each) => peakMemory(each, 3));
  report(
    `list of 10,000 items / ${RELEASE}, peak memory`,
    peaks[0] / peaks[1],
    "at most 0.5",
    `${peaks.map(Math.round).join(" / ")} MB`,
  );

  const [year, month] = [await withJournal(365), await withJournal(31)];
  const [old, young] = times([heartbeat(year, "pulse"), heartbeat(month, "pulse")], 41);
  report("pulse: a year / a month of journal", old / young, "about 1", ms(old, young));
  const opened = [await year.open(), await month.open()];
  const rounds = Array.from({ length: 41 }, () =>
    opened.map((each) => {
      const began = performance.now();
      holdChecker(each, readSnapshot(each).settings)("triage", []);
      return performance.now() - began;
    }),
  );
  const [slow, fast] = [0, 1].map((index) => median(rounds.map((round) => round[index])));
  report("budget gate: a year / a month of journal", slow / fast, "about 1", ms(slow, fast));
}
