import { workspace } from "../test/support/space.ts";
import { heartbeat, inSpace, itemLines, ms, peakMemory, report, times } from "./measure.ts";

const THREE = {
  "a.sh": "[ -e no-such-file ] || exit 0",
  "b.sh": "date > /dev/null",
  "c.sh": "grep -q Queue HEARTBEAT.md",
};

const BARE = `const { spawn } = require("node:child_process");
for (const name of require("node:fs").readdirSync("predicates")) spawn("predicates/" + name).stdout.resume();`;

export async function idle() {
  const empty = await workspace({ predicates: THREE, files: { "bare.cjs": BARE } });
  const full = await workspace({ predicates: THREE, queue: itemLines(1000) });
  const bare = inSpace(empty, process.execPath, "bare.cjs");
  const loop = inSpace(empty, "/bin/sh", "-c", "for each in predicates/*; do $each; done");
  const [pulse, withItems, node, shell] = times([heartbeat(empty, "pulse"), heartbeat(full, "pulse"), bare, loop], 61);
  report("idle pulse / bare Node script, time", pulse / node, "at most 1.15", ms(pulse, node));
  const memory = [peakMemory(heartbeat(empty, "pulse")), peakMemory(bare)];
  report(
    "idle pulse / bare Node script, peak memory",
    memory[0] / memory[1],
    "at most 1.5",
    `${memory.map(Math.round).join(" / ")} MB`,
  );
  report("idle pulse / shell loop, time", pulse / shell, "the floor", ms(pulse, shell));
  report("1,000 items / empty file, time", withItems / pulse, "at most 1.2", ms(withItems, pulse));

  const many = await workspace({
    predicates: Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`p${n}.sh`, "sleep 0.2"])),
  });
  const [hundred] = times([heartbeat(many, "pulse")], 7);
  report("100 predicates of 0.2 s / 2 s", hundred / 2000, "at most 1", ms(hundred));
}
