import { mkdirSync } from "node:fs";
import { serve } from "../../test/support/serve.ts";
import { folder, start, workspace } from "../../test/support/space.ts";
import { BIN } from "../../test/support/tools.ts";
import { dateAt, PULSE, PULSES } from "./week.ts";

// The calendar's script asks Node for the time.
const CLOCK = `const now = Date.now;
const ahead = Number(require("node:fs").readFileSync(__dirname + "/time", "utf8")) - now();
Date.now = () => now() + ahead;`;

/** A workspace, and beside it the files and the site of a week. `moveTo` lets all happen that is due by then. */
export async function stage(week, options = {}) {
  const space = await workspace({ at: dateAt(0).toISOString(), ...options });
  const world = { ...folder(`${space.root}/world`, space.env), status: 200 };
  world.url = await serve((_, response) => response.writeHead(world.status).end());
  world.write("clock.cjs", CLOCK);
  space.env.NODE_OPTIONS = `--require ${world.path("clock.cjs")}`;
  space.script("../bin/df", `cat ${world.path("df")}`);
  const coming = [...week.happenings];
  const moveTo = (minute) => {
    space.time = dateAt(minute).getTime();
    world.write("time", String(space.time));
    while (coming[0]?.at <= minute) coming.shift().act(world);
  };
  const command = async (...args) => {
    const { code, stdout, stderr } = await space.cli(...args);
    if (code !== 0) throw new Error(`heartbeat ${args.join(" ")}: ${stdout}${stderr}`);
  };
  const scripts = week.scripts(world);
  const addScripts = async () => {
    for (const [name, settings] of Object.entries(scripts)) await command("predicate", "add", name, ...settings);
  };
  moveTo(0);
  return { space, world, moveTo, command, addScripts, names: Object.keys(scripts) };
}

/** What each script prints at each pulse. One whose subject has not changed for two pulses would print the same again. */
export async function printedIn(week) {
  const { space, moveTo, addScripts, names } = await stage(week);
  await addScripts();
  const run = async (name) => {
    const state = `${space.root}/state/${name}`;
    mkdirSync(state, { recursive: true });
    const env = { ...space.env, HEARTBEAT_BIN: BIN, HEARTBEAT_DIR: space.dir, HEARTBEAT_STATE: state };
    const { code, stdout, stderr } = await start(`predicates/${name}.sh`, [], { cwd: space.dir, env });
    if (code > 1 || stderr) throw new Error(`${name}: ${stderr}`);
    return stdout;
  };
  const printed = [];
  for (const minute of PULSES) {
    moveTo(minute);
    const recent = week.happenings.filter(({ at }) => minute - 2 * PULSE < at && at <= minute);
    const outputs = { ...printed.at(-1)?.outputs };
    for (const name of names)
      if (minute === 0 || recent.some(({ script }) => script === name)) outputs[name] = await run(name);
    printed.push({ minute, outputs });
  }
  return printed;
}

const STATES = ["http-health", "disk-space"];
const MOST_SHOWN = 3000;

/** As for triage, a long output is shortened. */
export function shown(outputs) {
  const ends = (text) => `${text.slice(0, MOST_SHOWN / 2)}\n…\n${text.slice(-MOST_SHOWN / 2)}`;
  return Object.entries(outputs)
    .map(([name, text]) => (name === "log-errors" && text.length > MOST_SHOWN ? ends(text) : text))
    .join("");
}

/** What the scripts print for one who last ran them at `since`: all new lines, and the states as they are now. */
export function outputsSince(printed, since, now) {
  const pulses = printed.filter(({ minute }) => since < minute && minute <= now);
  const of = (name) => (STATES.includes(name) ? pulses.slice(-1) : pulses).map(({ outputs }) => outputs[name]).join("");
  return Object.fromEntries(Object.keys(printed[0].outputs).map((name) => [name, of(name)]));
}

/** A look every so many minutes. With `ifChanged`, only at output that differs from the last, and only if there is any. */
export function looks(printed, every, { ifChanged = false } = {}) {
  let last = {};
  return PULSES.filter((minute) => minute % every === 0).flatMap((minute) => {
    const outputs = outputsSince(printed, minute - every, minute);
    const changed = Object.entries(outputs).filter(([name, text]) => text !== last[name]);
    last = outputs;
    const text = shown(ifChanged ? Object.fromEntries(changed) : outputs);
    return ifChanged && !text ? [] : { minute, text };
  });
}
