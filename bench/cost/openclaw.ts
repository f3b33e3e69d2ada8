import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { scratch, start } from "../../test/support/space.ts";
import { ROOT } from "../../test/support/tools.ts";
import { filled, PLACEHOLDER, playBaseline } from "./baseline.ts";
import { bytesOf } from "./bill.ts";
import { BRIEFING } from "./person-week.ts";
import { looks } from "./world.ts";

const BEAT = 30;
const NAMESPACES = ["--map-root-user", "--net", "--pid", "--kill-child", "--mount-proc"];

/** The requests of each kind of run, from the OpenClaw that is installed in `folder`. */
export async function measureOpenClaw(folder, { checklist }) {
  const programs = resolve(folder, "node_modules/.bin");
  if (!existsSync(`${programs}/openclaw`))
    throw new Error(`OPENCLAW names ${folder}, which has no OpenClaw. docs/benchmarks.md says how to install it.`);
  const { HOME } = scratch().env;
  const PATH = `${programs}:/usr/bin:/bin:/usr/sbin:/sbin`;
  const { code, stdout, stderr } = await start(
    "unshare",
    [...NAMESPACES, "sh", "-c", 'ip link set lo up && node "$0"', `${ROOT}bench/cost/openclaw-probe.mjs`],
    {
      cwd: HOME,
      env: { HOME, PATH, OPENCLAW_DISABLE_BONJOUR: "1", OPENCLAW_NO_AUTO_UPDATE: "1" },
      input: JSON.stringify({ checklist, briefing: BRIEFING, placeholder: PLACEHOLDER }),
    },
  );
  if (code !== 0) throw new Error(`OpenClaw could not be run in a network namespace:\n${stderr.slice(-2000)}`);
  const runs = JSON.parse(stdout);
  for (const [name, bodies] of Object.entries(runs)) {
    if (!bodies.at(-1).includes(PLACEHOLDER)) throw new Error(`OpenClaw's ${name} was not shown the script's output.`);
    runs[name] = bodies.map((body) => JSON.parse(body));
  }
  console.log(`  OpenClaw's requests, in bytes`);
  for (const [name, bodies] of Object.entries(runs)) console.log(`    ${name}: ${bodies.map(bytesOf).join(", ")}`);
  return runs;
}

/** Each run is counted as the first of a session, with no history. A fault takes one more request. */
export function openClawBaselines(week, printed, runs, { model, triggerEvery }) {
  const requests = (bodies, text, reply = "Done.") =>
    bodies.map((body) => ({ tier: "work", model, body: filled(body, text), reply }));
  const play = (bodies, when) =>
    playBaseline(week, when, {
      look: (text, reply) => requests(bodies, text, reply),
      work: (text) => requests(bodies.slice(-1), text),
      briefing: requests(runs.briefing, ""),
    });
  return {
    "OpenClaw as it comes": play(runs.beat, looks(printed, BEAT)),
    "OpenClaw, light and isolated": play(runs.lightBeat, looks(printed, BEAT)),
    "OpenClaw with a trigger script": play(runs.triggered, looks(printed, triggerEvery, { ifChanged: true })),
  };
}
