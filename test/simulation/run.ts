import * as heartbeat from "../../src/index.ts";
import { DAY, HOUR, MINUTE } from "../support/space.ts";
import { FAULTS } from "./faults.ts";
import { INPUTS } from "./inputs.ts";
import { createOracle } from "./oracle.ts";
import { createWorld, FLOOD_PREDICATE, START } from "./world.ts";

// The course of one run: weeks of trouble, then calm, then the oracle's judgement.

const STEPS = 36;
const STRIDES = [5 * MINUTE, 5 * MINUTE, 5 * MINUTE, 20 * MINUTE, HOUR, 4 * HOUR, 11 * HOUR, DAY];
const FLOOD = 5200;
const FLOOD_EVERY = 40;

/** One that crashes is mostly started again at once, so that the recovery from a crash is itself cut short. */
async function keepStarting(world, name, stage, reaches) {
  for (;;) {
    const life = await world.process(name, stage, world.random.pick(reaches));
    if (!life.died || !world.random.chance(0.93)) return life;
  }
}

/** What cron starts. */
async function beat(world, oracle) {
  const pulse = await keepStarting(world, "pulse", heartbeat.pulse, [30, 80, 160]);
  if (!pulse.ok) return;
  const woke =
    pulse.result.reasons.length > 0 ? await keepStarting(world, "wake", heartbeat.wake, [20, 60, 300]) : pulse;
  await oracle.afterPulse(woke.ok);
  return pulse.result;
}

async function haveTrouble(world, oracle, isOn) {
  const { random } = world;
  // A run has only some kinds of fault. With all at once, the grosser ones would hide the rest.
  const faults = Object.keys(FAULTS).filter((name) => random.chance(0.5) && isOn(name));
  const inputs = Object.keys(INPUTS).filter(isOn);
  const crashRate = random.pick([0, 0.5, 0.95, 0.95, 0.95]);
  world.crashRate = isOn("crash") ? crashRate : 0;
  const lasting = new Map();
  for (let step = 0; step < STEPS; step++) {
    for (const [name, { until, end }] of lasting) if (step >= until && lasting.delete(name)) await end();
    for (const name of inputs) if (random.chance(name === "disk" ? 0.35 : 0.13)) await INPUTS[name](world);
    world.time += random.pick(STRIDES);
    const name = random.chance(0.3) && random.pick(faults);
    const end = name && !lasting.has(name) && (await FAULTS[name](world));
    if (end) lasting.set(name, { end, until: step + random.between(1, 8) });
    await beat(world, oracle);
    world.ahead = 0;
  }
  world.crashRate = 0;
  for (const { end } of lasting.values()) await end();
}

/** One predicate has more findings than the spool holds, no model can judge them, and then the alarm goes off. */
async function haveFlood(world, oracle) {
  world.tell("fault: a flood, while the model is down");
  const tokens = Array.from({ length: FLOOD }, () => world.put("flood").token);
  world.show("flood", tokens.map((token) => `${token}\tdropped ${token}\n`).join(""));
  world.space.script("predicates/flood.sh", FLOOD_PREDICATE);
  world.space.git("add", "predicates");
  world.space.git("commit", "--message", "Watch for floods", "predicates");
  world.faults.model = "limited";
  for (let pulses = 0; pulses < 28; pulses++) {
    if (pulses === 27) INPUTS.siren(world);
    world.time += 5 * MINUTE;
    await beat(world, oracle);
  }
  world.faults.model = undefined;
}

/** The owner tries again what has failed, and turns down what is proposed. */
async function seeToItems(world, oracle) {
  for (const item of heartbeat.listItems(await world.open())) {
    const action = { failed: heartbeat.retryItem, review: heartbeat.cancelItem }[item.status];
    if (!action) continue;
    oracle.expectTold(item);
    await world.process(`${action.name} ${item.id}`, (workspace) => action(workspace, item.id));
  }
}

async function calmDown(world, oracle) {
  const pulseAfter = async (stride) => {
    // A backlog is taken in portions, at cron's own pace.
    for (let pulses = 0; pulses < 60; pulses++) {
      world.time += pulses === 0 ? stride : 5 * MINUTE;
      if (!(await beat(world, oracle))?.findings) return;
    }
  };
  world.tell("the faults stop");
  await pulseAfter(HOUR + 5 * MINUTE);
  for (const name of ["disk", "flap"]) {
    world.show(name, "");
    world[name] = undefined;
  }
  // The longest waits are a day's budget and a login's back-off. The last digest comes after the last fate.
  for (const stride of [DAY, HOUR, DAY]) {
    await pulseAfter(stride);
    await seeToItems(world, oracle);
  }
  await pulseAfter(DAY);
  await seeToItems(world, oracle);
}

/** Runs one seed. `only` names the inputs and faults to keep. */
export async function simulate(seed, only) {
  const world = await createWorld(seed);
  const oracle = createOracle(world);
  const isOn = (name) => !only || only.includes(name);
  await beat(world, oracle);
  await haveTrouble(world, oracle, isOn);
  if (seed % FLOOD_EVERY === 0 && isOn("flood")) await haveFlood(world, oracle);
  await calmDown(world, oracle);
  await oracle.atEnd();
  world.remove();
  const { crashes, inputs, story } = world;
  return {
    violations: oracle.violations,
    story,
    crashes: crashes.length,
    inputs: inputs.size,
    days: (world.time - START) / DAY,
  };
}
