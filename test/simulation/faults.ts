import { existsSync, readdirSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import * as heartbeat from "../../src/index.ts";
import { DAY } from "../support/space.ts";

// What goes wrong, besides the crashes, which can strike any process.

/** A fault that lasts for some steps. */
const spell = (name, values) => (world) => {
  world.faults[name] = world.random.pick(values);
  world.tell(`fault: ${name} is ${world.faults[name]}`);
  return () => {
    world.tell(`over: ${name}`);
    world.faults[name] = undefined;
  };
};

/** A file in .heartbeat/. Each level is chosen on its own, so that a crowded folder is not hit more often. */
function pickFile(world, path = ".heartbeat") {
  if (!existsSync(world.space.path(path))) return undefined;
  if (!statSync(world.space.path(path)).isDirectory()) return path;
  const names = readdirSync(world.space.path(path)).filter((name) => !/\.(tmp|damaged)$/.test(name));
  return names.length > 0 ? pickFile(world, join(path, world.random.pick(names.sort()))) : undefined;
}

function noteDamage(world, path, how) {
  world.tell(`fault: ${path} is ${how}`);
  world.damage.push({ path, at: world.time, entries: world.entries.length, messages: world.messages.length });
}

/** Each may give the function that ends it. */
export const FAULTS = {
  outage: spell("model", ["limited", "logged-out"]),
  nonsense: spell("model", ["garbled", "failing"]),
  channel: spell("channel", ["down"]),
  budget: spell("dear", ["true"]),

  async pause(world) {
    await world.insist("pause", (workspace) => heartbeat.pause(workspace), 8);
    world.paused = true;
    return async () => {
      world.paused = false;
      await world.insist("resume", heartbeat.resume, 4);
    };
  },

  /** For the next pulse only. */
  ahead(world) {
    world.ahead = 365 * DAY;
    world.tell("fault: the clock is a year ahead");
  },

  sleep(world) {
    world.time += world.random.between(2, 8) * DAY;
    world.tell("fault: the machine has slept");
  },

  damage(world) {
    const path = Array.from({ length: 5 }, () => pickFile(world)).find(Boolean);
    if (!path) return;
    const file = world.space.path(path);
    const isCut = world.random.chance(0.5);
    if (isCut) truncateSync(file, world.random.pick([0, statSync(file).size >> 1]));
    else rmSync(file);
    noteDamage(world, path, isCut ? "truncated" : "deleted");
  },

  wipe(world) {
    rmSync(world.space.path(".heartbeat"), { recursive: true, force: true });
    noteDamage(world, ".heartbeat", "deleted");
  },
};
