import { billOf } from "./cost/bill.ts";
import { leanBaselines } from "./cost/lean.ts";
import { measureOpenClaw, openClawBaselines } from "./cost/openclaw.ts";
import { personWeek } from "./cost/person-week.ts";
import { requestSizes } from "./cost/request-sizes.ts";
import { serverWeek } from "./cost/server-week.ts";
import { printTable } from "./cost/table.ts";
import { SET_UPS, throughHeartbeat } from "./cost/through-heartbeat.ts";
import { PULSE } from "./cost/week.ts";
import { printedIn } from "./cost/world.ts";
import { report } from "./measure.ts";

const ON_CHANGE = "a lean call when output changes";

/** Plays a week through each set-up of heartbeat, the first of which lends the lean calls its agents, and the others. */
async function compare(title, week, setUps, triggerEvery?) {
  const printed = await printedIn(week);
  const play = async (name) => [`heartbeat, ${name}`, await throughHeartbeat(week, printed, SET_UPS[name])];
  const contenders = Object.fromEntries(await Promise.all(setUps.map(play)));
  const [ours] = Object.values(contenders);
  Object.assign(contenders, await leanBaselines(week, printed, ours));
  if (process.env.OPENCLAW && triggerEvery) {
    const runs = await measureOpenClaw(process.env.OPENCLAW, week);
    const { model } = ours.requests.find(({ tier }) => tier === "work");
    Object.assign(contenders, openClawBaselines(week, printed, runs, { model, triggerEvery }));
  }
  printTable(title, week, contenders);
  return contenders;
}

function reportDecisions(contenders, aim) {
  const decisionsOf = (name) => billOf(contenders[name].requests.filter(({ tier }) => tier !== "work"));
  const theirs = decisionsOf(ON_CHANGE);
  for (const name of Object.keys(contenders).filter((each) => each.startsWith("heartbeat"))) {
    const ours = decisionsOf(name);
    for (const measure of ["bytes", "dollars", "cachedDollars"])
      report(`decisions: on change / ${name}, ${measure}`, theirs[measure] / ours[measure], aim, "");
  }
}

async function server() {
  const week = serverWeek({ harmlessPerDay: 100 });
  reportDecisions(await compare("a server", week, ["predicates", "haiku tick"], PULSE), "at least 5");
}

/** What heartbeat saves on a server depends on how much noise there is to fold. Here the log has none. */
async function cleanServer() {
  reportDecisions(await compare("with a clean log", serverWeek({ harmlessPerDay: 0 }), ["predicates"]), "");
}

async function person() {
  const contenders = await compare("a person", personWeek(), ["predicates", "imported", "earning", "gated"], 30);
  const bytes = (name) => billOf(contenders[name].requests).bytes;
  for (const peer of Object.keys(contenders).filter((name) => name.startsWith("OpenClaw"))) {
    report(`${peer} / imported, bytes`, bytes(peer) / bytes("heartbeat, imported"), "at least 2", "");
    report(`${peer} / gated, bytes`, bytes(peer) / bytes("heartbeat, gated"), "at least 20", "");
  }
}

const PARTS = { sizes: requestSizes, server, clean: cleanServer, person };

export async function cost() {
  const names = process.env.COST?.split(",") ?? Object.keys(PARTS);
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown !== undefined) throw new Error(`COST has "${unknown}". Choose among ${Object.keys(PARTS).join(", ")}.`);
  if (!process.env.OPENCLAW) console.log("  OpenClaw is left out, since OPENCLAW names no folder.");
  for (const name of names) await PARTS[name]();
}
