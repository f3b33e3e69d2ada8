import { done, say, scriptedModel } from "../test/support/model.ts";
import { MINUTE, start, workspace } from "../test/support/space.ts";
import { AGENT_CLIS, seeded } from "../test/support/tools.ts";
import { report } from "./measure.ts";

const PULSES = 2016;
const EVENTS = 30;
const START = "2027-01-04T09:00Z";

/** What each of three predicates would print at each pulse. */
function seededWeek() {
  const random = seeded(1);
  const arrivals = Array.from({ length: EVENTS }, () => Math.floor(random() * PULSES)).sort((a, b) => a - b);
  const spells = Array.from({ length: 7 }, (_, day) => day * 288 + Math.floor(random() * 240));
  return Array.from({ length: PULSES }, (_, pulse) => ({
    // An event can be seen for half an hour.
    events: arrivals
      .flatMap((at, n) => (pulse >= at && pulse < at + 6 ? `order-${n}\tOrder ${1000 + n} could not be charged\n` : []))
      .join(""),
    // Once a day, for two hours, with a different figure at each pulse.
    noisy: spells.some((at) => pulse >= at && pulse < at + 24) ? `The load is ${(4 + random()).toFixed(2)}\n` : "",
    stuck: "/archive is 81% full\n",
  }));
}

const reading = (name, header = "") => `${header}\n[ -s ../${name} ] || exit 0; cat ../${name}; exit 1`;
const bytesOf = (calls) => calls.reduce((sum, { bytes }) => sum + bytes, 0);

async function throughHeartbeat(week) {
  const verdictOn = ({ finding, from, evidence }) => ({
    finding,
    reason: "Scripted.",
    ...(from === "events.sh" ? { verdict: "escalate", title: evidence.split("\t")[1] } : { verdict: "ignore" }),
  });
  const space = await workspace({
    at: START,
    predicates: {
      "events.sh": reading("events", "# heartbeat: findings=lines"),
      "noisy.sh": reading("noisy"),
      "stuck.sh": reading("stuck"),
    },
    model: { triage: ({ data }) => ({ verdicts: data.findings.map(verdictOn) }), work: () => done() },
  });
  let idleCalls = 0;
  for (const outputs of week) {
    for (const [name, text] of Object.entries(outputs)) space.write(`../${name}`, text);
    const before = space.model.requests.length;
    const { findings, reasons } = await space.pulse();
    if (findings === 0 && !reasons.includes("the digest")) idleCalls += space.model.requests.length - before;
    space.advance(5 * MINUTE);
  }
  const handled = new Set(
    (await space.journal("finished")).filter(({ outcome }) => outcome === "done").map(({ source }) => source),
  );
  return {
    calls: space.model.requests.filter(({ tier }) => tier !== "work"),
    idleCalls,
    missed: EVENTS - handled.size,
    env: space.env,
    dir: `${space.root}/home`,
  };
}

/** Asks a model about every `step`th pulse, through the CLI as it comes. FULL=1 makes each call; else a prompt's size is asked once. */
async function baseline(week, { env, dir }, model, step) {
  const server = await scriptedModel({ doctor: () => say("HEARTBEAT_OK") });
  const own = { ...env, ANTHROPIC_BASE_URL: server.url, CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" };
  const known = new Map();
  const calls = [];
  for (const outputs of week.filter((_, pulse) => pulse % step === 0)) {
    const input = `Does any of this need attention? If not, answer HEARTBEAT_OK.\n${Object.values(outputs).join("")}`;
    const size = JSON.stringify(input).length;
    if (process.env.FULL || !known.has(size)) {
      const { code, stderr } = await start(`${AGENT_CLIS}/claude`, ["-p", "--model", model], {
        cwd: dir,
        env: own,
        input,
      });
      if (code !== 0) throw new Error(stderr);
      known.set(
        size,
        server.requests.splice(0).map(({ bytes }) => ({ bytes })),
      );
    }
    calls.push(...known.get(size));
  }
  return calls;
}

export async function cost() {
  const week = seededWeek();
  const ours = await throughHeartbeat(week);
  console.log(`  ${EVENTS} events, ${ours.missed} missed; ${ours.idleCalls} calls at idle pulses`);
  for (const tier of ["triage", "tick", "reflect"]) {
    const calls = ours.calls.filter((call) => call.tier === tier);
    console.log(`  ${tier} (${calls[0]?.model}): ${calls.length} calls, ${bytesOf(calls)} bytes`);
  }
  for (const [what, model, step, aim] of [
    ["haiku at every pulse", "haiku", 1, 50],
    ["opus every 30 minutes", "opus", 6, 10],
  ]) {
    const calls = await baseline(week, ours, model, step);
    report(
      `${what} / heartbeat, bytes`,
      bytesOf(calls) / bytesOf(ours.calls),
      `at least ${aim}`,
      `${calls.length} calls, ${bytesOf(calls)} / ${bytesOf(ours.calls)} bytes`,
    );
  }
}
